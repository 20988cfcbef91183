// Whom a limit holds when it shows only by refusing.
import { MANY } from '../../rules/routes.js';
import type { AppliesTo } from '../../scheduler/budget/record.js';
import { lastServed, type Served } from '../served.js';
import type { Caller, Target } from '../target.js';

export interface Reach {
  bucket: string;
  /** The routes and identities that have been refused. `EVERY_ROUTE` among them is the server's own word. */
  routes: string[];
  identities: string[];
}

export const EVERY_ROUTE = '';
export const EVERY_IDENTITY = '*';

/** A route with its ids, for a refusal that the server says is about one resource. */
export const resourceOf = (caller: Caller): string => `${caller.route} ${caller.ids}`;

export const wasRefused = (reach: Reach, target: Target): boolean =>
  reach.routes.includes(target.route) || reach.routes.includes(resourceOf(target));

export const isSameUser = (reach: Reach, target: Target): boolean =>
  reach.bucket === target.bucket &&
  (reach.identities.includes(target.identity) ||
    reach.identities.includes(EVERY_IDENTITY) ||
    reach.identities.length >= MANY);

/** Many refused routes are plainly names, and stand for the next name. A route that has been served asks for itself. */
export const holds = (reach: Reach, target: Target, served: Served): boolean =>
  isSameUser(reach, target) &&
  (wasRefused(reach, target) ||
    reach.routes.includes(EVERY_ROUTE) ||
    (reach.routes.length >= MANY && !lastServed(served, target)));

export function widen(reach: Reach, routes: string[], identities: string[]): void {
  const mostNames = 32;
  const joined = (names: string[], added: string[]): string[] => [...new Set([...names, ...added])].slice(0, mostNames);
  reach.routes = joined(reach.routes, routes);
  reach.identities = joined(reach.identities, identities);
}

export function appliesTo({ routes, identities }: Reach): AppliesTo {
  if (!routes.includes(EVERY_ROUTE) && routes.length < MANY) return routes.length > 1 ? 'routes' : 'route';
  return identities.length === 1 && identities[0] && identities[0] !== EVERY_IDENTITY ? 'identity' : 'origin';
}
