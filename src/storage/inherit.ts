// Moves the quotas and pauses that an older release stored into `limits`, and deletes that release's fields.

import { createQuota } from '../learned/quotas/match.js';
import type { Quota } from '../learned/quotas/reach.js';
import { learnedOf, prune } from '../learned/record.js';
import { createPause } from '../learned/silent/pause.js';
import { EVERY_IDENTITY, EVERY_ROUTE, resourceOf } from '../learned/silent/reach.js';
import type { Caller } from '../learned/target.js';
import { flightsOf } from '../scheduler/budget/owners.js';
import type { Budget } from '../scheduler/budget/record.js';

/** The first release had one pause for each bucket, and pools of quotas that it told by one segment of the path. */
interface FirstFields {
  paces: Record<string, { pausedUntil: number; announced: boolean }>;
  pools: Record<
    string,
    {
      pausedUntil: number;
      quotas: Record<string, Pick<Quota, 'limit' | 'remaining' | 'top' | 'answered'> & { resetAt: number }>;
    }
  >;
  routes: Record<string, string>;
}

/** The second had quotas much as they are now. */
interface SecondFields {
  quotas: (Quota & { details?: unknown; isAnnounced?: boolean })[];
  paces: {
    bucket: string;
    endsAt: number;
    members: Caller[];
    reach?: 'identity' | 'origin';
    wrongGuesses: { ids?: number };
    pause?: { isAnnounced: boolean; isSuspected?: boolean; isGivenUp?: boolean };
  }[];
  lastIdentity: string;
}

type OlderFields = Partial<FirstFields> & { learned?: SecondFields; ceiling?: unknown };

/** A pattern of the routes that drew on a pool. */
function routesOf({ routes }: FirstFields, name: string): string {
  const segments = (isOwn: boolean): string[] =>
    Object.keys(routes).flatMap((hash) => (hash && (routes[hash] === name) === isOwn ? hash.slice(0, 8) : []));
  if (!routes['']) return name ? segments(true).join('|') || '^$' : '';
  // The hashes of `search` and `graphql`, which the first release never took to share the general quota.
  const apart = ['24193290', 'aed31c11'];
  return routes[''] === name
    ? `^(?!.*(${[...segments(false), ...apart].join('|')}))`
    : segments(true).join('|') || apart[0]!;
}

function addPause(
  budget: Budget,
  bucket: string,
  endsAt: number,
  isOrdered: boolean,
  routes: string[],
  identities: string[],
): void {
  if (endsAt <= budget.now) return;
  const pause = createPause(isOrdered ? 'ordered' : 'untimed', { bucket, call: 0 }, [], budget.now);
  learnedOf(budget).pauses.push({
    ...pause,
    endsAt,
    keepUntil: endsAt,
    routes: [...new Set(routes)],
    identities: [...new Set(identities)],
  });
}

function inheritFirst(budget: Budget & FirstFields): void {
  for (const [bucket, { pausedUntil, announced }] of Object.entries(budget.paces)) {
    addPause(budget, bucket, pausedUntil, announced, [EVERY_ROUTE], [EVERY_IDENTITY]);
  }
  for (const [key, pool] of Object.entries(budget.pools)) {
    const [identity = '', bucket = '', ...words] = key.split(' ');
    const resource = words.join(' ');
    for (const [name, { limit, remaining, resetAt, top, answered }] of Object.entries(pool.quotas)) {
      if (resetAt <= budget.now) continue;
      learnedOf(budget).lastIdentity = identity;
      learnedOf(budget).quotas.push({
        ...createQuota(bucket, resource.slice(1) + name, limit),
        remaining,
        top,
        answered,
        endsAt: resetAt,
        keepUntil: resetAt,
        firstResetMs: resetAt - budget.now,
        members: [{ identity, route: '', ids: [] }],
        inheritedRoutes: bucket ? '' : routesOf(budget, resource),
        isOrdered: pool.pausedUntil >= resetAt,
      });
    }
  }
}

function inheritSecond(budget: Budget, { quotas, paces, lastIdentity }: SecondFields): void {
  const learned = learnedOf(budget);
  // The details are checksums that could give a short secret away.
  learned.quotas = quotas.map(({ details, isAnnounced, ...quota }) => ({ ...quota, isOrdered: isAnnounced }));
  learned.lastIdentity = lastIdentity;
  for (const { bucket, endsAt, members, reach, wrongGuesses, pause } of paces) {
    if (!pause || pause.isSuspected || pause.isGivenUp) continue;
    const routes = reach ? [EVERY_ROUTE] : members.map((each) => (wrongGuesses.ids ? resourceOf(each) : each.route));
    const identities = reach === 'origin' ? [EVERY_IDENTITY] : members.map((caller) => caller.identity);
    addPause(budget, bucket, endsAt, pause.isAnnounced, routes, identities);
  }
}

/** Changes the record in place, if an older release wrote it. It throws if that release's fields are damaged. */
export function inherit(budget: Budget & OlderFields): void {
  const olderFields = ['paces', 'pools', 'routes', 'learned', 'ceiling'] as const;
  if (!olderFields.some((name) => name in budget)) return;
  // A record with `limits` has inherited already, and its older fields are out of date.
  if (!budget.limits) {
    if (budget.learned) inheritSecond(budget, budget.learned);
    else inheritFirst(budget as Budget & FirstFields);
    if (budget.limits) prune(learnedOf(budget), budget.now);
  }
  // No tab or process of that release is left to take its turn, and the first release's calls cannot be placed.
  budget.turns = {};
  for (const flights of Object.values(budget.owners).map(flightsOf)) {
    for (const [order, flight] of Object.entries(flights)) {
      if (!('ids' in flight)) delete flights[order as unknown as number];
    }
  }
  for (const name of olderFields) delete budget[name];
}
