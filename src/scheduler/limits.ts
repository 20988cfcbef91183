import type { Duration } from '../common/duration.js';
import {
  oneOf,
  type Reader,
  type Readers,
  reader,
  readFiniteDuration,
  readOptions,
  rejectOption,
  wholeNumber,
} from '../common/options.js';
import type { Rules } from './budget/admission.js';
import type { RateRule } from './budget/rates.js';
import type { Store } from './store.js';

export interface Rate {
  limit: number;
  per: Duration;
  /** Makes it a token bucket of this size. */
  burst?: number;
  /** A fixed window opens with its first call and refills all at once. Default: `'rolling'`. */
  window?: 'rolling' | 'fixed';
  /** Added to `per`, for safety. Default: 0. */
  margin?: Duration;
}

export interface LimitOptions {
  /** Rates that all hold at once. Default: none. */
  rate?: Rate | readonly Rate[];
  /** The gap between starts. Default: 0. */
  minInterval?: Duration;
  /** Waiting calls; one more rejects with a `QueueFullError`. Default: no limit. */
  maxQueue?: number;
}

export interface Limits extends Rules {
  maxQueue: number;
}

const readPositive = reader<number>('a number above 0', (value: number) => Number.isFinite(value) && value > 0);

const rateReaders = {
  limit: readPositive,
  per: readFiniteDuration,
  burst: readPositive,
  window: oneOf('rolling', 'fixed'),
  margin: readFiniteDuration,
};

const readRate: Reader<RateRule> = (value, name) => {
  if (Object(value) !== value) rejectOption(name, 'an object such as { limit: 10, per: "1s" }', value);
  const { limit, per, burst, window, margin = 0 } = readOptions(rateReaders, value, name);
  if (!per) return rejectOption(`${name}.per`, 'a finite duration above 0', per);
  if (burst && window) rejectOption(`${name}.window`, 'no value beside burst', window);
  const spanMs = per + margin;
  const tokenMs = spanMs / readPositive(limit, `${name}.limit`);
  if (burst) return { key: `${burst}x${tokenMs}`, kind: 'bucket', capacity: burst, spanMs: burst * tokenMs, tokenMs };
  const key = `${spanMs}ms${window === 'fixed' ? ' fixed' : ''}`;
  return { key, kind: window ?? 'rolling', capacity: limit!, spanMs, tokenMs };
};

export const limitReaders: Readers<Limits> = {
  rate: (value, name) => [value].flat().map((rate) => readRate(rate, name)),
  minInterval: readFiniteDuration,
  maxQueue: wholeNumber(0),
};

export const readWeight = reader<number>('a number from 0', (value: number) => Number.isFinite(value) && value >= 0);

export const readStore = reader<Store>('what createRedisStore returns', (value: Store | null) => !!value?.open);

/** The error for a weight that no amount of waiting would fit. */
export function overweightError(rules: Rules, weight: number): RangeError | undefined {
  for (const { capacity } of rules.rate) {
    if (weight > capacity)
      return new RangeError(`limited-fetch: weight ${weight} never fits a rate of ${capacity}. Lower the weight.`);
  }
}
