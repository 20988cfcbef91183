// Copies the quotas and pauses that an older release stored. Its fields stay, as it may be open in another tab.

import { copyOf } from '../common/copy.js';
import { LONG_MEMORY_MS } from '../learned/lists.js';
import { createQuota } from '../learned/quotas/match.js';
import type { Quota } from '../learned/quotas/reach.js';
import { learnedOf, prune } from '../learned/record.js';
import { createPause } from '../learned/silent/pause.js';
import { EVERY_IDENTITY, EVERY_ROUTE, resourceOf } from '../learned/silent/reach.js';
import type { Caller } from '../learned/target.js';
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
  run: { lastAt: number };
  lastIdentity: string;
}

/** The hashes of `search` and `graphql`, which the first release never took to share the general quota. */
const APART = ['24193290', 'aed31c11'];

/** A pattern of the routes that drew on a pool. */
function routesOf({ routes }: FirstFields, name: string): string {
  const segments = (isOwn: boolean): string[] =>
    Object.keys(routes).flatMap((hash) => (hash && (routes[hash] === name) === isOwn ? hash.slice(0, 8) : []));
  if (!routes['']) return name ? segments(true).join('|') || '^$' : '';
  return routes[''] === name
    ? `^(?!.*(${[...segments(false), ...APART].join('|')}))`
    : segments(true).join('|') || APART[0]!;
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
  learnedOf(budget).pauses.push({ ...pause, endsAt, keepUntil: endsAt, routes, identities });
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
  // These checksums could give a short secret away.
  for (const quota of quotas) delete quota.details;
  const copies = copyOf(quotas).map((quota) => ({ ...quota, isOrdered: quota.isAnnounced }));
  Object.assign(learnedOf(budget), { quotas: copies, lastIdentity });
  for (const { bucket, endsAt, members, reach, wrongGuesses, pause } of paces) {
    if (!pause || pause.isSuspected || pause.isGivenUp) continue;
    const routes = reach ? [EVERY_ROUTE] : members.map((each) => (wrongGuesses.ids ? resourceOf(each) : each.route));
    const identities = reach === 'origin' ? [EVERY_IDENTITY] : members.map((caller) => caller.identity);
    addPause(budget, bucket, endsAt, pause.isAnnounced, [...new Set(routes)], [...new Set(identities)]);
  }
}

/** It throws if their fields are damaged. */
export function inherit(budget: Budget & { learned?: SecondFields | undefined }): void {
  const { limits, learned, now } = budget;
  if (limits) {
    if (learned && (learned.run?.lastAt ?? 0) + LONG_MEMORY_MS < now) budget.learned = undefined;
    return;
  }
  if (learned) inheritSecond(budget, learned);
  else inheritFirst(budget as Budget & FirstFields);
  if (budget.limits) prune(learnedOf(budget), now);
}
