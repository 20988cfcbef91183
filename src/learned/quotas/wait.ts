// How long a quota holds a call.
import { MANY, shapeOf } from '../../rules/routes.js';
import type { AppliesTo, Wait } from '../../scheduler/budget/record.js';
import type { Learned } from '../record.js';
import { ASKING_MS, askingEndsAt, type Candidate, type Flight, LONG_WAIT_MS, weightOf } from '../target.js';
import { opensAt } from './count.js';
import { CERTAIN, LIKELY, matchesOf, memberFor, type Quota } from './reach.js';

export const quotaAppliesTo = (quota: Quota): AppliesTo =>
  quota.inheritedRoutes !== undefined || quota.members.some((caller) => caller.route !== quota.members[0]!.route)
    ? 'routes'
    : 'route';

// Unanswered calls never spend the last unit: its answer will tell the truth.
const fits = (quota: Quota, weight: number, flights: Flight[]): boolean =>
  Math.max(quota.remaining - quota.unsure, Math.min(quota.remaining, weight)) - weightOf(flights) >= weight;

/** What keeps a call back under the quotas that the server has announced. */
export function quotaWaits(learned: Learned, candidate: Candidate): (Wait | undefined)[] {
  const { target, flights, maxPause, now } = candidate;
  if (learned.quotas.every((quota) => fits(quota, target.weight, flights))) return [];
  return matchesOf(learned, target, now).map(({ quota, certainty, trait }): Wait | undefined => {
    if (fits(quota, target.weight, flights)) return undefined;
    const asking: Flight[] = [];
    const counted: Flight[] = [];
    for (const flight of flights) {
      const theirs = matchesOf(learned, flight, now).find((each) => each.quota === quota);
      if (!theirs) continue;
      const isAsking = theirs.certainty < CERTAIN && flight.sentAt + ASKING_MS > now;
      if (isAsking) asking.push(flight);
      if (isAsking || theirs.certainty >= LIKELY) counted.push(flight);
    }
    if (fits(quota, target.weight, counted)) return undefined;

    // Calls that are held on a guess may come free one by one, so each kind waits in its own line.
    const subqueue = memberFor(quota, target) ? quota.id : `${quota.id} ${certainty} ${shapeOf(target)}`;
    const wait = { reason: 'server-quota', appliesTo: quotaAppliesTo(quota), subqueue } as const;
    const until = opensAt(quota);
    // After a reset one call goes first, and its headers open the rest. A route that may have no part in it does not wait.
    if (until <= now)
      return certainty < LIKELY && trait === 'route' ? undefined : { ...wait, until: askingEndsAt(counted) };
    // The longest wait on a guess, by how certain it is. For a longer one, a call goes out to ask.
    const longestGuessedWaitMs = [0, 3000, LONG_WAIT_MS];
    if (certainty < CERTAIN && until - now > Math.min(longestGuessedWaitMs[certainty]!, maxPause)) {
      const alike = quota.members.filter((member) => shapeOf(member) === shapeOf(target));
      const names = new Set(alike.map((caller) => (trait === 'identity' ? caller.identity : caller.route)));
      // Where routes or identities hardly ever repeat, the next name would be refused too.
      if (!quota.refusals || names.size < MANY)
        return { ...wait, until: askingEndsAt(asking), subqueue: `${subqueue} asks` };
    }
    if (quota.remaining >= target.weight) return { ...wait, until: Math.min(until, askingEndsAt(asking) || until) };
    return {
      ...wait,
      until,
      ordered: true,
      source: quota,
      reason: quota.isOrdered ? 'server-retry-after' : wait.reason,
    };
  });
}
