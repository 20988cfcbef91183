import type { Duration } from '../common/duration.js';
import { type Readers, reader, readFiniteDuration, wholeNumber } from '../common/options.js';
import type { Rules } from './budget/admission.js';
import { readRates } from './read-rates.js';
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

export const limitReaders: Readers<Limits> = {
  rate: readRates,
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
