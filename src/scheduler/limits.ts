import type { Duration } from '../common/duration.js';
import { type Readers, reader, readFiniteDuration, wholeNumber } from '../common/options.js';
import type { Rules } from './budget/admission.js';
import { readRates } from './read-rates.js';
import type { Store } from './store.js';

/** At most `limit` starts in each span of `per`. */
export interface Rate {
  /** How many calls, or how much weight. */
  limit: number;
  /** The span of time. A number is milliseconds. */
  per: Duration;
  /** Makes it a token bucket of this size, which starts full. Default: none. */
  burst?: number;
  /** A fixed window opens with its first call and refills all at once. Default: `'rolling'`. */
  window?: 'rolling' | 'fixed';
  /** Added to `per`, for safety. A number is milliseconds. Default: 0. */
  margin?: Duration;
}

export interface LimitOptions {
  /**
   * The most starts in a span of time: one rate, or a list that all hold. Default: none.
   * @example rate: { limit: 10, per: '1s' }
   */
  rate?: Rate | readonly Rate[];
  /** The shortest time between two starts. A number is milliseconds. Default: 0. */
  minInterval?: Duration;
  /** The most that may wait. One more rejects with a `QueueFullError`. Default: no limit. */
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
