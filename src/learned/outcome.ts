import type { Reading } from '../headers/readings.js';
import type { Ending } from '../scheduler/budget/record.js';

/** How an attempt ended. */
export interface Outcome extends Ending {
  /**
   * A `failed` one may have been refused, or may have met an outage. One that is `unknown` was sent but says nothing
   * about the server, and an `unsent` one costs nothing.
   */
  kind: 'answered' | 'refused' | 'failed' | 'unknown' | 'unsent';
  /** Undefined when there was no response. */
  status?: number;
  retryAfterMs?: number | undefined;
  /** Undefined when the answer could not have shown them. */
  readings?: Reading[] | undefined;
  /** Whom the server says that a refusal is about. */
  scope?: 'global' | 'resource' | undefined;
  tookMs?: number;
  /** When it ended, on the monotonic clock, if the store may hear of it later. */
  endedAt?: number;
  /** The call may have failed by its own settings. */
  isOwnFault?: boolean;
}

/** With these statuses `Retry-After` is the server's estimate of when it is back, and no order. */
export const isUnavailable = ({ status = 0 }: Outcome): boolean => status >= 500;
