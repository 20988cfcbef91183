// What a server has said about its limits. A quota or a pause holds the routes that reported it.
import { readAnnouncement } from '../headers/read-rate-limit.js';
import { delayOf, isRefusal, readingsOf } from '../headers/readings.js';
import { backoffMs } from '../throttle/retry-rules.js';
import type { Call } from './call.js';

/** So many calls may go until the reset. After it one goes first, and its answer opens the rest. */
export interface Limit {
  remaining: number;
  /** The answers to calls that left before this are about an earlier window or pause. */
  beganAt: number;
  resetsAt: number;
  /** When it last let a call through. */
  servedAt: number;
  /** A route is a limit too, which a refusal spends. These are its refusals in a row, and the quotas that it reported. */
  timesRefused: number;
  quotas: Limit[];
  /** A network error is one of a run if its call left before this time. */
  failingUntil: number;
}

export interface Verdict {
  isRefused?: boolean | undefined;
  /** When the call may go again, if the server has said so. */
  notBefore?: number | undefined;
}

export const createLimit = (): Limit => ({
  remaining: Infinity,
  beganAt: 0,
  resetsAt: 0,
  servedAt: 0,
  timesRefused: 0,
  quotas: [],
  failingUntil: 0,
});

export const limitsOf = (route: Limit): Limit[] => [route, ...route.quotas];

/** A call waits past `maxPause` only while the calls ahead of it are being served, and never past three times that. */
export function patientUntil({ madeAt, settings: { maxPause } }: Call, limit: Limit): number {
  return Math.min(Math.max(madeAt, limit.servedAt) + maxPause, madeAt + 3 * maxPause);
}

/** Takes in the answer to a call that left at this time. */
export function learn(route: Limit, response: Response, leftAt: number, limitNamed: (name: string) => Limit): Verdict {
  const now = performance.now();
  const announcement = readAnnouncement(response, Date.now());
  const readings = readingsOf(announcement, '');
  const spent = readings.find((reading) => !reading.remaining);
  const isRefused = isRefusal(response.status, !!spent, announcement.retryAfter);
  const waitMs = delayOf(announcement.retryAfter) ?? spent?.resetInMs;
  route.quotas = readings.map(({ name, limit, remaining, resetInMs = 1000 }) => {
    const quota = limitNamed(name + limit);
    // Resets are rounded to seconds. One that has moved further shows that units come back one by one.
    const isNewWindow = leftAt >= quota.resetsAt || (!remaining && now + resetInMs >= quota.resetsAt + 1000);
    if (isNewWindow) Object.assign(quota, { remaining, beganAt: quota.resetsAt, resetsAt: now + resetInMs });
    // Answers come out of order, so the lowest count of a window stands.
    else if (leftAt >= quota.beganAt) quota.remaining = Math.min(quota.remaining, remaining);
    return quota;
  });
  if (response.ok) for (const limit of limitsOf(route)) limit.servedAt = now;
  // A 503 is more often an outage than a limit.
  const isPaused = isRefused && response.status < 500;
  // A call that left before a pause began says nothing about its end.
  if (leftAt >= route.beganAt) {
    Object.assign(
      route,
      isPaused
        ? { remaining: 0, beganAt: now, resetsAt: now + (waitMs ?? backoffMs(++route.timesRefused + 1)) }
        : { remaining: Infinity, timesRefused: 0 },
    );
  }
  return { isRefused, notBefore: waitMs === undefined ? waitMs : now + waitMs };
}
