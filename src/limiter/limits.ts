import type { Duration } from '../common/duration.js';
import {
  type Reader,
  type Readers,
  readDuration,
  reader,
  readOptions,
  rejectOption,
  wholeNumber,
} from '../common/options.js';
import type { Rules } from './budget/admission.js';
import type { RateRule } from './budget/rates.js';

export interface Rate {
  limit: number;
  per: Duration;
  /** Makes it a token bucket of this size. Without it the window rolls. */
  burst?: number;
}

export interface LimitOptions {
  /** Rates that all hold at once. Default: none. */
  rate?: Rate | readonly Rate[];
  /** Requests awaiting their headers at once. Default: 6. */
  concurrency?: number;
  /** The gap between starts. Default: 0. */
  minInterval?: Duration;
  /** Waiting calls; one more rejects with a `QueueFullError`. Default: no limit. */
  maxQueue?: number;
}

export interface Limits extends Rules {
  maxQueue: number;
}

const readPositive = reader<number>('a number above 0', (value: number) => Number.isFinite(value) && value > 0);

const readRate: Reader<RateRule> = (value, name) => {
  const { limit, per, burst } = readOptions(
    { limit: readPositive, per: readDuration, burst: readPositive },
    value,
    name,
  );
  if (!per || per === Infinity) return rejectOption(`${name}.per`, 'a finite duration above 0', per);
  const tokenMs = per / readPositive(limit, `${name}.limit`);
  return burst
    ? {
        key: `${burst}x${tokenMs}`,
        kind: 'bucket',
        capacity: burst,
        spanMs: burst * tokenMs,
        tokenMs,
      }
    : {
        key: `${per}ms`,
        kind: 'rolling',
        capacity: limit!,
        spanMs: per,
        tokenMs,
      };
};

export const limitReaders: Readers<Limits> = {
  rate: (value, name) => [value].flat().map((rate) => readRate(rate, name)),
  concurrency: wholeNumber(1),
  minInterval: (value, name) =>
    value === Infinity ? rejectOption(name, 'a finite duration', value) : readDuration(value, name),
  maxQueue: wholeNumber(0),
};

/** The error for a weight that no amount of waiting would fit. */
export function overweightError({ rate }: Rules, weight: number): RangeError | undefined {
  const rule = rate.find(({ capacity }) => weight > capacity);
  return (
    rule && new RangeError(`limited-fetch: weight ${weight} never fits a rate of ${rule.capacity}. Lower the weight.`)
  );
}
