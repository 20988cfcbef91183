// What an origin has served of late.
import { remove } from '../common/remove.js';
import { shapeOf } from '../rules/routes.js';
import { append, type Log } from '../scheduler/budget/log.js';
import type { Caller, Flight } from './target.js';

interface ServedRoute extends Omit<Caller, 'ids'> {
  /** When its last served call left. */
  sentAt: number;
  hadQuota: boolean;
}

export interface Served {
  /** The most recent last. */
  routes: ServedRoute[];
  /** The successes since the last lull or pause. */
  run: Log;
}

/** Successes this far apart are not one run. */
const LULL_MS = 2000;
const MOST_ROUTES = 64;
/** So many served routes of one shape are plainly names, as in `/users/<name>`, and stand for the next. */
const MANY_NAMES = 16;

export const lastServed = (served: Served, caller: Caller): ServedRoute | undefined =>
  served.routes.find((each) => each.route === caller.route && each.identity === caller.identity);

export const isName = (served: Served, caller: Caller): boolean =>
  served.routes.length >= MANY_NAMES &&
  served.routes.filter((each) => shapeOf(each) === shapeOf(caller)).length >= MANY_NAMES;

export const hasServed = (served: Served, caller: Caller): boolean =>
  !!lastServed(served, caller) || isName(served, caller);

/** The successes that led up to a call sent at this time. */
export const runBefore = (served: Served, sentAt: number): Log =>
  sentAt - (served.run.at(-1)?.[0] ?? 0) > LULL_MS ? [] : served.run;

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
  served.routes.push({ identity, route, sentAt, hadQuota: hadQuota ?? known?.hadQuota ?? true });
  if (served.routes.length > MOST_ROUTES) served.routes.shift();
  served.run = startsRun ? [] : runBefore(served, sentAt);
  append(served.run, now, weight, now - (served.run[0]?.[0] ?? now) + 1);
}
