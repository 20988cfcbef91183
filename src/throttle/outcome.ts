import { TimeoutError } from '../common/errors.js';
import { serverLifetime } from '../headers/cache-control.js';
import { parseHttpDate } from '../headers/dates.js';
import { readAnnouncement } from '../headers/read-rate-limit.js';
import type { Outcome, Reading } from '../scheduler/budget/record.js';

/** Added to a wait that depends on a clock, so that the call arrives just after it. */
const CLOCK_SLACK_MS = 50;
/** The browser's own cache answers faster than this. */
const REPLAY_MS = 50;

/** Whether this looks like an old answer from the browser's cache, whose counters mean nothing now. */
function looksReplayed({ status, headers }: Response, cache: RequestCache, tookMs: number, now: number): boolean {
  if (tookMs > REPLAY_MS || status >= 400) return false;
  const ageMs = now - (parseHttpDate(headers.get('date'), now) ?? now);
  return (
    cache === 'force-cache' ||
    (cache === 'default' && ageMs > 2000 && ageMs <= serverLifetime(status, headers, now, true))
  );
}

/** What a response means for the budget. `flagged` is the verdict of `isRateLimited`. */
export function outcomeOf(response: Response, flagged: boolean, cache: RequestCache, tookMs: number): Outcome {
  const now = Date.now();
  const { status, headers } = response;
  const { quotas, retryAfter } = readAnnouncement(response, now);
  const readings: Reading[] = [];
  for (const { name, limit, remaining, reset, windowMs, unit } of quotas ?? []) {
    // A call's cost in tokens or bytes is unknown, so such a quota counts only once it is spent.
    if (remaining === undefined || (unit && (remaining || !reset || /concurren|storage/.test(unit)))) continue;
    const resetInMs = reset && reset.ms > 0 ? reset.ms + (reset.absolute ? CLOCK_SLACK_MS : 0) : undefined;
    readings.push({
      name,
      limit: limit || undefined,
      remaining,
      resetInMs,
      windowMs,
    });
  }
  const isSpent = readings.some(({ remaining }) => !remaining);
  const refused =
    flagged || status === 429 || (status === 403 && isSpent) || (!!retryAfter && (status === 403 || status === 503));
  // A date that seems past says nothing, as the clock may be wrong.
  const isUsable = retryAfter && (!retryAfter.absolute || retryAfter.ms > 0);
  const retryAfterMs = isUsable ? retryAfter.ms + (retryAfter.absolute ? CLOCK_SLACK_MS : 0) : undefined;
  if (retryAfterMs) for (const reading of readings) if (!reading.remaining) reading.resetInMs ??= retryAfterMs;
  const isCurrent = quotas && (readings.length || status < 500) && !looksReplayed(response, cache, tookMs, now);
  return {
    // nginx refuses with a bare 503 unless told otherwise.
    kind: refused
      ? 'refused'
      : status === 503
        ? 'suspect'
        : status === 502 || status === 504
          ? 'overloaded'
          : 'answered',
    retryAfterMs: refused ? retryAfterMs : undefined,
    readings: isCurrent ? readings : undefined,
    quotaName: (headers.get('x-ratelimit-resource') ?? headers.get('x-ratelimit-bucket'))?.slice(0, 64),
  };
}

export function failureOutcome(error: unknown, signal: AbortSignal | undefined): Outcome {
  if (signal?.aborted) return { kind: 'unknown' };
  if (error instanceof TimeoutError) return { kind: 'overloaded' };
  // A 429 without CORS headers looks like any network error, but being offline is no rate limit.
  const mayBeRefusal = (error as Error | undefined)?.name === 'TypeError' && globalThis.navigator?.onLine !== false;
  return { kind: mayBeRefusal ? 'suspect' : 'unknown' };
}
