import type { Call } from '../call/call.js';
import { NoResponseError } from '../call/transport.js';
import { TimeoutError } from '../common/errors.js';
import { serverLifetime } from '../headers/cache-control.js';
import { dateIn } from '../headers/dates.js';
import { readAnnouncement } from '../headers/read-rate-limit.js';
import { delayOf, isFailure, isRefusal, readingsOf } from '../headers/readings.js';
import type { Outcome } from '../learned/outcome.js';

/** The browser's own cache answers faster than this. */
const REPLAY_MS = 50;
/** GitHub asks for a minute after a secondary limit that names no time. */
const PENALTY_MS = 60_000;

/** What the body of a response, or the user's hook, says about it. */
export type BodyVerdict = 'refused' | 'penalty' | undefined;

/** Whether this looks like an old answer from the browser's cache, whose counters mean nothing now. */
function looksReplayed(response: Response, cache: RequestCache, tookMs: number, now: number): boolean {
  if (tookMs > REPLAY_MS || response.status >= 400) return false;
  const ageMs = now - dateIn(response.headers, 'date', now);
  return (
    cache === 'force-cache' ||
    (cache === 'default' && ageMs > 2000 && ageMs <= serverLifetime(response.status, response.headers, now, true))
  );
}

/** The server's own word on whether a failed call should be made again. */
export function retryAdvice(response: Response): boolean | undefined {
  const advice = response.headers.get('x-should-retry') ?? response.headers.get('stripe-should-retry');
  return !response.ok && /^(true|false)$/i.test(`${advice}`) ? /true/i.test(advice!) : undefined;
}

/** What a response means for the budget. */
export function outcomeOf(response: Response, verdict: BodyVerdict, cache: RequestCache, tookMs: number): Outcome {
  const now = Date.now();
  const { status, headers } = response;
  const announcement = readAnnouncement(response, now);
  const { quotas, retryAfter } = announcement;
  const header = (name: string): string | null =>
    quotas?.length || status >= 400 ? headers.get(`x-ratelimit-${name}`) : null;
  const readings = readingsOf(announcement, (header('resource') ?? header('bucket') ?? '').slice(0, 64));
  const isSpent = readings.some((reading) => !reading.remaining);
  const isCurrent = quotas && (readings.length || status < 500) && !looksReplayed(response, cache, tookMs, now);
  const outcome = { status, tookMs, readings: isCurrent ? readings : undefined };
  if (!verdict && !isRefusal(status, isSpent, retryAfter)) {
    const kind = !isFailure(status) ? 'answered' : retryAdvice(response) === false ? 'unknown' : 'failed';
    return { ...outcome, kind, retryAfterMs: (status >= 400 && delayOf(retryAfter)) || undefined };
  }
  if (retryAdvice(response) === false) return { kind: 'refused', retryAfterMs: 0, status };

  // A `Retry-After` that was rounded down gives way to the exact reset beside it.
  const exact = quotas?.find(
    (quota) =>
      !quota.remaining &&
      quota.reset &&
      retryAfter &&
      quota.reset.ms > retryAfter.ms &&
      quota.reset.ms < retryAfter.ms + 1000,
  );
  const isPenalty = verdict === 'penalty' && !isSpent;
  const isGlobal = isPenalty || header('global') === 'true' || header('scope') === 'global';
  return {
    ...outcome,
    kind: 'refused',
    retryAfterMs: delayOf(exact?.reset ?? retryAfter) ?? (isPenalty ? PENALTY_MS : undefined),
    scope: isGlobal ? 'global' : header('scope') === 'shared' ? 'resource' : undefined,
  };
}

export function failureOutcome(error: unknown, call: Call): Outcome {
  if ((call.gate ?? call).signal?.aborted || error instanceof NoResponseError) return { kind: 'unknown' };
  if (error instanceof TimeoutError) return { kind: 'failed' };
  // A 429 without CORS headers looks like any network error, but being offline is no rate limit.
  const mayBeRefusal = (error as Error | undefined)?.name === 'TypeError' && globalThis.navigator?.onLine !== false;
  // These fail a call that the server has answered well.
  const isOwnFault = call.request.redirect === 'error' || !!call.request.integrity;
  return mayBeRefusal ? { kind: 'failed', isOwnFault } : { kind: 'unknown' };
}
