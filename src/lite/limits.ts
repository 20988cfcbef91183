// What a server has said about its limits. A quota or a pause holds the routes that reported it.

import { remember } from '../common/remember.js';
import { isJob } from '../rules/jobs.js';
import type { Outcome } from '../rules/outcome.js';
import { holdsForMs, isUnavailable } from '../rules/outcome.js';
import { backoffMs, namedWaitMs } from '../rules/retries.js';
import { MANY, shapeOf } from '../rules/routes.js';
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
  refusals: number;
  quotas: Limit[];
  /** A network error is one of a run if its call left before this time. */
  failingUntil: number;
  /** How many answers in a row have found the limit where the one before left it. */
  agreed: number;
}

/** One origin's limits, by user and name. */
export type Limits = Map<string, Limit>;

export const limitNamed = (limits: Limits, name: string): Limit =>
  remember(limits, name, () => ({
    remaining: Infinity,
    beganAt: 0,
    resetsAt: 0,
    servedAt: 0,
    refusals: 0,
    quotas: [],
    failingUntil: 0,
    agreed: 0,
  }));

/**
 * Routes with names in them, and tokens that change on each call, never repeat. So a first answer also teaches a
 * crowd: the user's new routes of that shape, or for a new user, all new users (`*`).
 */
const crowdOwnerOf = (limits: Limits, call: Call): string => (limits.has(call.identity()) ? call.identity() : '*');

/** The limits that hold a call: those of its route, or until that has had an answer, those of a crowd that agrees. */
export function limitsOf(limits: Limits, call: Call): Limit[] {
  const own = limits.get(call.identity() + call.route);
  const route = own ?? limits.get(crowdOwnerOf(limits, call) + shapeOf(call));
  return route && (own || route.agreed >= MANY - 2) ? [route, ...route.quotas] : [];
}

/** A call waits past `maxPause` only while the calls ahead of it are being served, and never past three times that. */
export function patientUntil({ madeAt, settings: { maxPause } }: Call, limit: Limit): number {
  return Math.min(Math.max(madeAt, limit.servedAt) + maxPause, madeAt + 3 * maxPause);
}

/** A 503 is more often an outage than a limit. */
export const pausesRoute = (outcome: Outcome): boolean => outcome.kind === 'refused' && !isUnavailable(outcome);

function learnRoute(limits: Limits, owner: string, name: string, outcome: Outcome, call: Call): void {
  const { leftAt } = call;
  const now = performance.now();
  const route = limitNamed(limits, owner + name);
  const isPaused = pausesRoute(outcome);
  if (isPaused) route.agreed++;
  else if (!outcome.readings?.length) route.agreed = 0;
  route.quotas =
    outcome.readings?.map((reading) => {
      const { remaining } = reading;
      const quota = limitNamed(limits, owner + reading.name + reading.limit);
      const retryAfterMs = isPaused && !remaining ? outcome.retryAfterMs : undefined;
      const resetsAt = now + holdsForMs(reading, retryAfterMs);
      // Resets are rounded to seconds. One that has moved further shows that units come back one by one.
      if (leftAt >= quota.resetsAt || (!remaining && resetsAt >= quota.resetsAt + 1000)) {
        quota.remaining = remaining;
        quota.beganAt = quota.resetsAt;
        quota.resetsAt = resetsAt;
      } else if (leftAt >= quota.beganAt) {
        if (Math.abs(remaining - quota.remaining) > MANY) route.agreed = 0;
        else if (remaining !== quota.remaining) route.agreed++;
        // Answers come out of order, so the lowest count of a window stands.
        quota.remaining = Math.min(quota.remaining, remaining);
        if (retryAfterMs) quota.resetsAt = resetsAt;
      }
      return quota;
    }) ?? route.quotas;
  if (outcome.status! < 300) for (const limit of [route, ...route.quotas]) limit.servedAt = now;
  // A call that left before a pause began says nothing about its end.
  if (leftAt < route.beganAt) return;
  if (isPaused) {
    route.remaining = 0;
    route.beganAt = now;
    // Somebody may be waiting for a lone call, so its pauses stop doubling.
    if (route.refusals < 2 || isJob(call)) route.refusals++;
    route.resetsAt = now + (namedWaitMs(outcome) ?? backoffMs(route.refusals + 1));
  } else {
    route.remaining = Infinity;
    route.refusals = 0;
  }
}

/** Takes in the answer to a call. */
export function learn(limits: Limits, call: Call, outcome: Outcome): void {
  const isFull = limits.size > 1000;
  if (isFull) {
    for (const [name, limit] of limits) if (limit.remaining || limit.resetsAt < call.leftAt) limits.delete(name);
  }
  if (!limits.has(call.identity() + call.route)) {
    learnRoute(limits, crowdOwnerOf(limits, call), shapeOf(call), outcome, call);
  }
  learnRoute(limits, call.identity(), call.route, outcome, call);
  // The user is new no more.
  limitNamed(limits, call.identity());
}
