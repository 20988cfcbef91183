// What an origin has served of late.

import { remove } from '../common/remove.js';
import { isJob } from '../rules/jobs.js';
import { shapeOf } from '../rules/routes.js';
import { append, type Log, totalWeight } from '../scheduler/budget/log.js';
import type { Caller, Flight, Target } from './target.js';

interface ServedRoute extends Omit<Caller, 'ids'> {
  /** When its last served call left. */
  sentAt: number;
  hadQuota: boolean;
  /** How many of its calls were served in a row, as a poll's are. */
  streak?: number;
}

export interface Served {
  /** The most recent last. */
  routes: ServedRoute[];
  /** The successes since the last lull or pause. */
  run: Log;
}

/** On one route, a run may be as slow as a poll. */
const POLL_MS = 15_000;
/** Fewer successes are no run. */
export const LEAST_RUN = 3;

/** The time of a log's last success, or zero. */
export const endOf = (log: Log): number => log.at(-1)?.[0] ?? 0;

export const lastServed = (served: Served, caller: Caller): ServedRoute | undefined =>
  served.routes.find((each) => each.route === caller.route && each.identity === caller.identity);

export function isName({ routes }: Served, caller: Caller): boolean {
  // So many served routes of one shape are plainly names, as in `/users/<name>`, and stand for the next.
  const manyNames = 16;
  return routes.length >= manyNames && routes.filter((each) => shapeOf(each) === shapeOf(caller)).length >= manyNames;
}

export const hasServed = (served: Served, caller: Caller): boolean =>
  !!lastServed(served, caller) || isName(served, caller);

/** The successes that led up to a call sent at this time. */
export function runBefore({ run }: Served, sentAt: number): Log {
  // Successes this far apart are not one run.
  const lullMs = 2000;
  return sentAt - endOf(run) > lullMs ? [] : run;
}

/** Whether a run of calls was served just before this one left. One success is enough for a job. */
export function hasRun(served: Served, target: Target, sentAt: number): boolean {
  const { streak = 0, sentAt: servedAt = 0 } = lastServed(served, target) ?? {};
  const leastStreak = 5;
  const isPoll = streak >= leastStreak && sentAt - servedAt < POLL_MS;
  return hasServed(served, target) && (isJob(target) || isPoll || totalWeight(runBefore(served, sentAt)) >= LEAST_RUN);
}

/** Adds a success to a run, which has no window but its own length. */
export const extendRun = (run: Log, weight: number, now: number): void =>
  append(run, now, weight, now - (run[0]?.[0] ?? now) + 1);

export function noteServed(
  served: Served,
  flight: Flight,
  hadQuota: boolean | undefined,
  startsRun: boolean,
  now: number,
): void {
  const { identity, route, sentAt, weight } = flight;
  const known = lastServed(served, flight);
  remove(served.routes, known);
  const streak = known && sentAt - known.sentAt < POLL_MS ? (known.streak ?? 0) + 1 : 1;
  served.routes.push({ identity, route, sentAt, streak, hadQuota: hadQuota ?? known?.hadQuota ?? true });
  const mostRoutes = 64;
  if (served.routes.length > mostRoutes) served.routes.shift();
  served.run = startsRun ? [] : runBefore(served, sentAt);
  extendRun(served.run, weight, now);
}
