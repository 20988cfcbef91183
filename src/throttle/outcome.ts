// What the main client reads in an attempt's end, beyond the shared rules.

import type { Call } from '../call/call.js';
import { NoResponseError } from '../call/transport.js';
import { TimeoutError } from '../common/errors.js';
import type { Announcement } from '../headers/announcement.js';
import { serverLifetime } from '../headers/cache-control.js';
import { dateIn } from '../headers/dates.js';
import { readWithPolicies } from '../headers/policies.js';
import type { Outcome } from '../rules/outcome.js';
import { errorOutcome, outcomeOf } from '../rules/outcome.js';

/** What the body of a response, or the user's hook, says about it. */
export type BodyVerdict = 'refused' | 'penalty' | undefined;

/** Whether this looks like an old answer from the browser's cache, whose counters mean nothing now. */
function looksReplayed(response: Response, cache: RequestCache, tookMs: number, now: number): boolean {
  const isTooSlow = tookMs > 50;
  if (isTooSlow || response.status >= 400) return false;
  const ageMs = now - dateIn(response.headers, 'date', now);
  return (
    cache === 'force-cache' ||
    (cache === 'default' && ageMs > 2000 && ageMs <= serverLifetime(response.status, response.headers, now, true))
  );
}

function scopeOf(headers: Headers): Outcome['scope'] {
  const scope = headers.get('x-ratelimit-scope');
  if (scope === 'global' || headers.get('x-ratelimit-global') === 'true') return 'global';
  if (scope === 'shared') return 'resource';
}

/** Times that the server's other words show to be off. */
function corrected({ quotas, retryAfter }: Announcement): Announcement {
  // A `Retry-After` that was rounded down gives way to the exact reset beside it.
  const exact = quotas?.find(
    ({ remaining, reset }) =>
      !remaining && reset && retryAfter && reset.ms > retryAfter.ms && reset.ms < retryAfter.ms + 1000,
  )?.reset;
  for (const quota of quotas ?? []) {
    const { reset, windowMs } = quota;
    quota.limit ||= undefined;
    // A point in time beyond the window comes from a wrong clock. The extra allows for rounding up.
    if (reset?.absolute && windowMs && reset.ms > windowMs + 2000) quota.reset = { ms: windowMs, absolute: false };
  }
  return { quotas, retryAfter: exact ?? retryAfter };
}

export function responseOutcome(
  response: Response,
  verdict: BodyVerdict,
  cache: RequestCache,
  tookMs: number,
): Outcome {
  const { headers } = response;
  const now = Date.now();
  const outcome = outcomeOf(response, corrected(readWithPolicies(response, now)), !!verdict);
  const { kind, readings = [] } = outcome;
  outcome.tookMs = tookMs;
  if (looksReplayed(response, cache, tookMs, now)) outcome.readings = undefined;
  for (const reading of readings) {
    const resource = headers.get('x-ratelimit-resource') ?? headers.get('x-ratelimit-bucket') ?? '';
    reading.name = resource.slice(0, 64) + reading.name;
  }
  if (kind !== 'refused') return outcome;
  const isPenalty = verdict === 'penalty' && readings.every((reading) => reading.remaining);
  outcome.scope = isPenalty ? 'global' : scopeOf(headers);
  // GitHub asks for a minute after a secondary limit that names no time.
  if (isPenalty) outcome.retryAfterMs ??= 60_000;
  return outcome;
}

export function failureOutcome(error: unknown, call: Call, wasOffline: boolean): Outcome {
  if ((call.gate ?? call).signal?.aborted || error instanceof NoResponseError) return { kind: 'unknown' };
  if (error instanceof TimeoutError) return { kind: 'failed' };
  // These fail a call that the server has answered well.
  return {
    ...errorOutcome(error, wasOffline),
    isOwnFault: call.request.redirect === 'error' || !!call.request.integrity,
  };
}
