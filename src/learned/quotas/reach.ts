// Whom a limit holds. Its members are facts; about any other caller, the more the members vary, the surer the guess.
import { remove } from '../lists.js';
import type { Learned } from '../record.js';
import { lastServed } from '../served.js';
import { type Caller, MANY, type Target } from '../target.js';
import type { Quota } from './count.js';
import { isOtherPartition, isPartitioned } from './partitions.js';

type Limit = Quota;
type Dimension = keyof Caller;

export const UNLIKELY = 0;
export const POSSIBLE = 1;
export const LIKELY = 2;
export const CERTAIN = 3;

const MOST_MEMBERS = 32;

/** How sure it is that a limit holds a caller, and what the doubt is about. */
export interface Guess {
  confidence: number;
  dimension: Dimension;
}

export const isSameCaller = (one: Caller, other: Caller): boolean =>
  one.route === other.route && one.identity === other.identity && idsOf(one) === idsOf(other);

export const isMember = ({ members }: Limit, caller: Caller): boolean =>
  members.some((member) => isSameCaller(member, caller));

export const onRoute = ({ members }: Limit, { route }: Caller): Caller[] =>
  members.filter((member) => member.route === route);

export function addMember(limit: Limit, { identity, route, ids }: Caller): void {
  const { members } = limit;
  const member = { identity, route, ids };
  const kin = onRoute(limit, member);
  const known = kin.find((each) => isSameCaller(each, member));
  remove(members, known ?? kin.at(-MANY) ?? members.at(-MOST_MEMBERS));
  members.push(member);
}

/** How many different values the members have where the caller differs from them all. Infinity if it does not. */
export function varietyOf(members: Caller[], caller: Caller, read: (caller: Caller) => unknown): number {
  const values = new Set(members.map(read));
  return values.has(read(caller)) ? Infinity : values.size;
}

export const identityOf = ({ identity }: Caller): string => identity;
export const routeOf = ({ route }: Caller): string => route;
export const idsOf = ({ ids }: Caller): string => `${ids}`;
const segmentsOf = ({ route }: Caller): string[] => route.split('/').slice(1);

function isUnderSharedPath(members: Caller[], caller: Caller): boolean {
  const [first = [], ...others] = members.map(segmentsOf);
  const own = segmentsOf(caller);
  const parting = first.findIndex((segment, index) => others.some((other) => other[index] !== segment));
  return first.slice(0, parting < 0 ? undefined : parting).every((segment, index) => own[index] === segment);
}

function guessByIds(quota: Quota, caller: Target): number {
  if (isOtherPartition(quota, caller)) return POSSIBLE;
  const withIds = quota.members.filter(({ ids }) => ids.length >= caller.ids.length);
  if (caller.ids.every((_, index) => varietyOf(withIds, caller, ({ ids }) => ids[index]) > 1)) return CERTAIN;
  // One id's calls may have a quota to themselves. A count that is low at first sight was spent by others too.
  const isFirstSight = quota.answered < 2 && quota.limit !== 1 && !isPartitioned(quota);
  return isFirstSight && !quota.wrongGuesses.ids ? CERTAIN : POSSIBLE;
}

function guessByRoute({ members, inheritedRoutes }: Quota, caller: Caller): number {
  if (inheritedRoutes !== undefined) return RegExp(inheritedRoutes).test(caller.route) ? CERTAIN : UNLIKELY;
  // A limit on a few kinds of write, such as signing in and up, says little about reads.
  const isAlike = !caller.route.startsWith('GET') || members.some(({ route }) => route.startsWith('GET'));
  return isAlike && varietyOf(members, caller, routeOf) > 2 && isUnderSharedPath(members, caller) ? LIKELY : POSSIBLE;
}

export function guessAt(quota: Quota, target: Target): Guess {
  const identities = quota.bucket === target.bucket ? varietyOf(quota.members, target, identityOf) : 0;
  if (identities < 2) return { confidence: UNLIKELY, dimension: 'identity' };
  const kin = onRoute(quota, target);
  const byIdentity = identities === Infinity ? CERTAIN : identities > 2 ? LIKELY : POSSIBLE;
  const byPath = kin.length ? guessByIds(quota, target) : guessByRoute(quota, target);
  const dimension = byIdentity < byPath ? 'identity' : kin.length ? 'ids' : 'route';
  const confidence = Math.min(byIdentity, byPath);
  const hasFailed = confidence && confidence < CERTAIN && confidence <= (quota.wrongGuesses[dimension] ?? 0);
  return { confidence: hasFailed ? confidence - 1 : confidence, dimension };
}

/** The quotas that a call may draw on: the closest match of each name, and no guess where there are facts. */
export function quotasOf(learned: Learned, target: Target, now: number): [Quota, Guess][] {
  const rankOf = ([quota, { confidence }]: [Quota, Guess]): number =>
    confidence + (isMember(quota, target) && quota.endsAt > now ? 8 : onRoute(quota, target).length ? 4 : 0);
  const all = learned.quotas.map((quota): [Quota, Guess] => [quota, guessAt(quota, target)]);
  const ranked = all.filter(([, { confidence }]) => confidence).map((each) => [rankOf(each), each] as const);
  const best = Math.max(
    lastServed(learned.served, target)?.hadQuota === false ? 4 : 0,
    ...ranked.map(([rank]) => rank),
  );
  const byName = new Map<string, [Quota, Guess]>();
  for (const [rank, each] of ranked.sort(([a], [b]) => a - b)) {
    if (rank >> 2 === best >> 2) byName.set(`${each[0].name} ${each[0].limit}`, each);
  }
  return [...byName.values()];
}
