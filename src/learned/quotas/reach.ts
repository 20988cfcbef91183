// Whom a quota holds. Its members are facts. About any other caller, the more the members vary, the surer the guess.
import { remove } from '../../common/remove.js';
import { MANY } from '../../rules/routes.js';
import { lastServed, type Served } from '../served.js';
import type { Caller, Target } from '../target.js';
import type { Count } from './count.js';
import { isOtherPartition, isPartitioned } from './partitions.js';

type Trait = keyof Caller;

/** A limit that the server announces. */
export interface Quota extends Count {
  name: string;
  /** The callers whose answers have shown it. */
  members: Caller[];
  /** For each way in which a caller can differ from them, the highest certainty that has proved wrong. */
  wrongGuesses: Partial<Record<Trait, number>>;
  /** The first release stored no members. Until the reset, this pattern stands for them. */
  inheritedRoutes?: string | undefined;
}

/** How sure it is that a quota holds a caller, and what the doubt is about. */
export interface Match {
  quota: Quota;
  certainty: number;
  trait: Trait;
}

const UNLIKELY = 0;
export const POSSIBLE = 1;
export const LIKELY = 2;
export const CERTAIN = 3;

const MOST_MEMBERS = 32;

const onRoute = (quota: Quota, caller: Caller): Caller[] => quota.members.filter((each) => each.route === caller.route);

const isSameList = (one: string[], other: string[]): boolean =>
  one.length === other.length && one.every((each, index) => each === other[index]);

const memberFor = (quota: Quota, caller: Caller): Caller | undefined =>
  onRoute(quota, caller).find((each) => each.identity === caller.identity && isSameList(each.ids, caller.ids));

export const isMember = (quota: Quota, caller: Caller): boolean => !!memberFor(quota, caller);

export const removeMember = (quota: Quota, caller: Caller): boolean => remove(quota.members, memberFor(quota, caller));

export function addMember(quota: Quota, { identity, route, ids }: Caller): void {
  const { members } = quota;
  const member = { identity, route, ids };
  remove(members, memberFor(quota, member) ?? onRoute(quota, member).at(-MANY) ?? members.at(-MOST_MEMBERS));
  members.push(member);
}

/** Returns true if that is news. */
export function noteWrongGuess({ wrongGuesses }: Quota, trait: Trait, certainty: number): boolean {
  const known = wrongGuesses[trait] ?? UNLIKELY;
  wrongGuesses[trait] = Math.max(known, Math.min(certainty, LIKELY));
  return wrongGuesses[trait] > known;
}

/** How many different values the members have, or Infinity if the caller's is among them. */
function varietyOf(members: Caller[], caller: Caller, read: (caller: Caller) => unknown): number {
  const values = new Set(members.map(read));
  return values.has(read(caller)) ? Infinity : values.size;
}

const segmentsOf = (caller: Caller): string[] => caller.route.split('/').slice(1);

/** Whether the caller's path starts with all that the members' paths start with, such as `/api`. */
function isUnderSharedPath(members: Caller[], caller: Caller): boolean {
  const own = segmentsOf(caller);
  const [first = [], ...others] = members.map(segmentsOf);
  const parting = first.findIndex((segment, index) => own[index] !== segment);
  if (parting < 0) return true;
  const unmatched = first.slice(0, parting + 1);
  return others.some((other) => !isSameList(other.slice(0, parting + 1), unmatched));
}

function certaintyInIdentity(quota: Quota, caller: Target): number {
  if (quota.bucket !== caller.bucket) return UNLIKELY;
  const identities = varietyOf(quota.members, caller, (each) => each.identity);
  if (identities === Infinity) return CERTAIN;
  if (identities > 2) return LIKELY;
  return identities === 2 ? POSSIBLE : UNLIKELY;
}

function certaintyInIds(quota: Quota, caller: Target): number {
  if (isOtherPartition(quota, caller)) return POSSIBLE;
  const withIds = quota.members.filter((each) => each.ids.length >= caller.ids.length);
  if (caller.ids.every((_, index) => varietyOf(withIds, caller, (each) => each.ids[index]) > 1)) return CERTAIN;
  // One id's calls may have a quota to themselves. A count that is low at first sight was spent by others too.
  const isFirstSight = quota.answered < 2 && quota.limit !== 1 && !isPartitioned(quota);
  return isFirstSight && !quota.wrongGuesses.ids ? CERTAIN : POSSIBLE;
}

function certaintyInRoute({ members, inheritedRoutes }: Quota, caller: Caller): number {
  if (inheritedRoutes !== undefined) return RegExp(inheritedRoutes).test(caller.route) ? CERTAIN : UNLIKELY;
  // A limit on a few kinds of write, such as signing in and up, says little about reads.
  const isAlike = !caller.route.startsWith('GET') || members.some((each) => each.route.startsWith('GET'));
  const isWide = varietyOf(members, caller, (each) => each.route) > 2 && isUnderSharedPath(members, caller);
  return isAlike && isWide ? LIKELY : POSSIBLE;
}

function matchOf(quota: Quota, target: Target): Match {
  const inIdentity = certaintyInIdentity(quota, target);
  if (inIdentity === UNLIKELY) return { quota, certainty: UNLIKELY, trait: 'identity' };
  const pathTrait = onRoute(quota, target).length ? 'ids' : 'route';
  const inPath = pathTrait === 'ids' ? certaintyInIds(quota, target) : certaintyInRoute(quota, target);
  const trait = inIdentity < inPath ? 'identity' : pathTrait;
  const certainty = Math.min(inIdentity, inPath);
  const hasFailed = certainty > UNLIKELY && certainty <= (quota.wrongGuesses[trait] ?? UNLIKELY);
  return { quota, certainty: hasFailed ? certainty - 1 : certainty, trait };
}

/** The quotas that a call may draw on: its own, or else those of its route, or else any. Of each name, the surest. */
export function matchesOf(
  { quotas, served }: { quotas: Quota[]; served: Served },
  target: Target,
  now: number,
): Match[] {
  const all = quotas.map((quota) => matchOf(quota, target)).filter((match) => match.certainty > UNLIKELY);
  const ofRoute = all.filter((match) => onRoute(match.quota, target).length);
  const own = ofRoute.filter((match) => isMember(match.quota, target) && match.quota.endsAt > now);
  const isKnownRoute = ofRoute.length > 0 || lastServed(served, target)?.hadQuota === false;
  const possible = isKnownRoute ? ofRoute : all;
  const closest = own.length ? own : possible;
  // A window that is over says nothing about a stranger, who may well be in the next.
  const isTelling = (match: Match): number => Number(match.quota.endsAt > now || isMember(match.quota, target));
  closest.sort((a, b) => isTelling(a) - isTelling(b) || a.certainty - b.certainty);
  return [...new Map(closest.map((match) => [`${match.quota.name} ${match.quota.limit}`, match])).values()];
}
