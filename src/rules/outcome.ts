// What an answer, or the lack of one, says about the server's limits.

import type { Announcement } from '../headers/announcement.js';
import type { Reading } from '../headers/readings.js';
import { delayOf, readingsOf } from '../headers/readings.js';

/** How an attempt ended. */
export interface Outcome {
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
  /** No more calls may start until the store has heard of it. */
  isNews?: boolean;
  /** The call may have failed by its own settings. */
  isOwnFault?: boolean;
}

/** With these statuses `Retry-After` is the server's estimate of when it is back, and no order. */
export const isUnavailable = ({ status = 0 }: Outcome): boolean => status >= 500;

/** What came of sending a request. */
export type Result = { outcome: Outcome } & (
  | { response: Response; error?: undefined }
  | { response?: undefined; error: unknown }
);

/** The server's own word on whether a failed call should be made again. */
export function retryAdvice({ status, headers }: Response): boolean | undefined {
  const advice = (headers.get('x-should-retry') ?? headers.get('stripe-should-retry'))?.toLowerCase();
  if (status >= 400 && (advice === 'true' || advice === 'false')) return advice === 'true';
}

/** What a response's status and headers mean. With `isFlagged`, its body has shown it to be a refusal. */
export function outcomeOf(response: Response, announcement: Announcement, isFlagged?: boolean): Outcome {
  const { status } = response;
  const { quotas, retryAfter } = announcement;
  const counts = readingsOf(announcement);
  const isSpent = counts.some((reading) => !reading.remaining);
  // An error page of a gateway says nothing about the quotas behind it.
  const readings = quotas && (counts.length || status < 500) ? counts : undefined;
  const isFinal = retryAdvice(response) === false;
  const isRefusal =
    status === 429 || (status === 403 && isSpent) || (retryAfter && [403, 418, 503, 529].includes(status));
  if (isFlagged || isRefusal) {
    if (isFinal) return { kind: 'refused', status, retryAfterMs: 0 };
    return { kind: 'refused', status, readings, retryAfterMs: delayOf(retryAfter) };
  }
  let kind: Outcome['kind'] = 'answered';
  // These may pass, and may come after the server has acted.
  if ([502, 503, 504, 529].includes(status)) kind = isFinal ? 'unknown' : 'failed';
  return { kind, status, readings, retryAfterMs: (status >= 400 && delayOf(retryAfter)) || undefined };
}

export const isOffline = (): boolean => globalThis.navigator?.onLine === false;

/** A 429 without CORS headers looks like any network error, but being offline is no rate limit. */
export function errorOutcome(error: unknown, wasOffline: boolean): Outcome {
  if (wasOffline) return { kind: 'unsent' };
  return { kind: (error as Error | undefined)?.name === 'TypeError' && !isOffline() ? 'failed' : 'unknown' };
}

/** How long a count holds. Beside a refusal that it explains, `Retry-After` is the server's last word. */
export const holdsForMs = ({ resetInMs, windowMs }: Reading, retryAfterMs: number | undefined): number =>
  retryAfterMs || resetInMs || Math.min(windowMs || 1000, 60_000);
