// A record that an older release wrote has one pause and one set of quotas for the origin, in `paces`, `pools` and
// `routes`. What still holds is copied once. Those fields stay, as that release may be open in another tab.
import type { Budget } from '../budget/record.js';
import { createLimit, createRun, learnedOf } from './memory.js';
import { createQuota } from './quota-count.js';

/** The hashes of `search` and `graphql`, which it never took to share the general quota. */
const APART = ['24193290', 'aed31c11'];

/** A pattern of the routes that drew on a pool, which it told by one segment of the path. */
function routesOf({ routes }: Budget, name: string): string {
  const segments = (isOwn: boolean): string[] =>
    Object.keys(routes).flatMap((hash) => (hash && (routes[hash] === name) === isOwn ? hash.slice(0, 8) : []));
  if (!routes['']) return name ? segments(true).join('|') || '^$' : '';
  return routes[''] === name
    ? `^(?!.*(${[...segments(false), ...APART].join('|')}))`
    : segments(true).join('|') || APART[0]!;
}

export function inherit(budget: Budget): void {
  const { now, paces, pools } = budget;
  for (const [bucket, { pausedUntil, announced }] of Object.entries(paces)) {
    if (pausedUntil <= now) continue;
    learnedOf(budget).paces.push({
      ...createLimit({ bucket }, pausedUntil),
      reach: 'origin',
      unserved: [],
      run: createRun(now),
      pause: { startedAt: now, refusals: 1, refusedAt: now, firstSentAt: now, overtakers: 0, isAnnounced: announced },
    });
  }
  for (const [key, pool] of Object.entries(pools)) {
    const [identity = '', bucket = '', ...words] = key.split(' ');
    const resource = words.join(' ');
    for (const [name, { limit, remaining, resetAt, top, answered }] of Object.entries(pool.quotas)) {
      if (resetAt <= now) continue;
      learnedOf(budget).lastIdentity = identity;
      learnedOf(budget).quotas.push({
        ...createQuota({ flight: { bucket }, name: resource.slice(1) + name, limit }),
        ...createLimit({ bucket }, resetAt),
        members: [{ identity, route: '', ids: [] }],
        inheritedRoutes: bucket ? '' : routesOf(budget, resource),
        isAnnounced: pool.pausedUntil >= resetAt,
        firstResetMs: resetAt - now,
        remaining,
        top,
        answered,
      });
    }
  }
}
