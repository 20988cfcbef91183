// Whom a quota holds. Its members are facts. About any other caller, the more the members vary, the surer the guess.
import { remove } from '../../common/remove.js';
import { MANY } from '../../rules/routes.js';
import { lastServed, type Served } from '../served.js';
import type { Caller, Target } from '../target.js';
import type { Count } from './count.js';
import { detailsOf, isPartitioned } from './partitions.js';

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

const onRoute = (quota: Quota, caller: Caller): Caller[] => quota.members.filter((each) => each.route === caller.route);

export const memberFor = (quota: Quota, caller: Caller): Caller | undefined =>
  onRoute(quota, caller).find(
    (each) =>
      each.identity === caller.identity &&
      each.ids.length === caller.ids.length &&
      each.ids.every((id, index) => id === caller.ids[index]),
  );

export function addMember(quota: Quota, { identity, route, ids }: Caller): void {
  const { members } = quota;
  const member = { identity, route, ids };
  const mostMembers = 32;
  remove(members, memberFor(quota, member) ?? onRoute(quota, member).at(-MANY) ?? members.at(-mostMembers));
  members.push(member);
}

/** How many different values the members have, or Infinity if the caller's is among them. */
function varietyOf(members: Caller[], caller: Caller, read: (caller: Caller) => unknown): number {
  const values = new Set(members.map(read));
  return values.has(read(caller)) ? Infinity : values.size;
}

function certaintyInIds(quota: Quota, caller: Target): number {
  const known = detailsOf(quota);
  const own = known && caller.details?.();
  const isOtherPartition = own && known.some((each) => !own.includes(each));
  if (isOtherPartition) return POSSIBLE;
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
  if (!isAlike || varietyOf(members, caller, (each) => each.route) <= 2) return POSSIBLE;
  // The caller's path must start with all that the members' paths start with, such as `/api`.
  const [own, first, ...others] = [caller, ...members].map((each) => each.route.split('/').slice(1));
  const parting = first!.findIndex((segment, index) => own![index] !== segment);
  const partsToo = (other: string[]): boolean =>
    first!.some((segment, index) => index <= parting && other[index] !== segment);
  return parting < 0 || others.some(partsToo) ? LIKELY : POSSIBLE;
}

/** An empty list if the quota is unlikely to hold the call. */
function matchOf(quota: Quota, target: Target): Match | [] {
  const identities = quota.bucket === target.bucket ? varietyOf(quota.members, target, (each) => each.identity) : 0;
  if (identities < 2) return [];
  const forStranger = identities > 2 ? LIKELY : POSSIBLE;
  const inIdentity = identities === Infinity ? CERTAIN : forStranger;
  const pathTrait = onRoute(quota, target).length ? 'ids' : 'route';
  const inPath = pathTrait === 'ids' ? certaintyInIds(quota, target) : certaintyInRoute(quota, target);
  const trait = inIdentity < inPath ? 'identity' : pathTrait;
  let certainty = Math.min(inIdentity, inPath);
  if (certainty <= (quota.wrongGuesses[trait] ?? UNLIKELY)) certainty--;
  return certainty > UNLIKELY ? { quota, certainty, trait } : [];
}

/** The quotas that a call may draw on: its own, or else those of its route, or else any. Of each name, the surest. */
export function matchesOf(
  { quotas, served }: { quotas: Quota[]; served: Served },
  target: Target,
  now: number,
): Match[] {
  const all = quotas.flatMap((quota) => matchOf(quota, target));
  const ofRoute = all.filter((match) => onRoute(match.quota, target).length);
  const own = ofRoute.filter((match) => memberFor(match.quota, target) && match.quota.endsAt > now);
  const isKnownRoute = ofRoute.length > 0 || lastServed(served, target)?.hadQuota === false;
  const possible = isKnownRoute ? ofRoute : all;
  const closest = own.length ? own : possible;
  // A window that is over says nothing about a stranger, who may well be in the next.
  const isTelling = (match: Match): number => (match.quota.endsAt > now || memberFor(match.quota, target) ? 1 : 0);
  closest.sort((a, b) => isTelling(a) - isTelling(b) || a.certainty - b.certainty);
  return [...new Map(closest.map((match) => [`${match.quota.name} ${match.quota.limit}`, match])).values()];
}
