// What a client can act on in a response's rate-limit headers.
import type { Announcement } from './announcement.js';
import type { Wait } from './values.js';

/** One quota, as an answer reported it. */
export interface Reading {
  name: string;
  limit: number | undefined;
  remaining: number;
  /** Undefined when it is missing or seems to have passed. */
  resetInMs: number | undefined;
  windowMs: number | undefined;
}

/** A date that seems past says nothing, as the clock may be wrong. */
export function delayOf(wait: Wait | undefined): number | undefined {
  // So that the call arrives just after it.
  const slackMs = 50;
  return wait?.absolute ? (wait.ms > 0 ? wait.ms + slackMs : undefined) : wait?.ms;
}

export function readingsOf({ quotas = [], retryAfter }: Announcement): Reading[] {
  return quotas.flatMap(({ name, limit, remaining, reset, windowMs, unit }) => {
    // A call's cost in tokens or bytes is unknown, so such a quota counts only once it is spent.
    if (remaining === undefined || (unit && (remaining || !reset || /concurren|storage/.test(unit)))) return [];
    const resetInMs = delayOf(reset) || (remaining ? undefined : delayOf(retryAfter) || undefined);
    return { name, limit, remaining: Math.floor(remaining), resetInMs, windowMs };
  });
}
