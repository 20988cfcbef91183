// Which quota a reading is of. Each caller starts with its own; they are joined when their counts fall together.

import { markUsed, remove } from '../lists.js';
import type { Outcome, Reading } from '../outcome.js';
import type { Learned } from '../record.js';
import { type Caller, type Flight, weightOf } from '../target.js';
import { count, createQuota, opensAt, overlapOf, type Quota, RESET_JITTER_MS, type Report } from './count.js';
import { detailsOf, isPartitioned, narrowDetails } from './partitions.js';
import {
  addMember,
  CERTAIN,
  type Guess,
  identityOf,
  idsOf,
  isMember,
  isSameCaller,
  LIKELY,
  POSSIBLE,
  quotasOf,
  routeOf,
  varietyOf,
} from './reach.js';

/** A reading is compared with this many of the latest quotas of its name. */
const MOST_COMPARED = 16;

/** Of one identity's quotas that have seen a single call and have plenty left, only the latest are kept. */
const MOST_BARELY_USED = 12;
const PLENTY = 20;

const isBarelyUsed = ({ members, answered, remaining }: Quota, { identity }: Caller): boolean =>
  members.length === 1 && members[0]!.identity === identity && answered <= 1 && remaining > PLENTY;

const isOfKind = (quota: Quota, { name, limit, flight }: Report): boolean =>
  quota.name === name && quota.limit === limit && quota.bucket === flight.bucket;

/** How much more than a quota's count a reading of it can show: by answers that overtook it, and by refilling. */
function headroomOf(quota: Quota, report: Report): number {
  const { flights, now, limit = quota.top } = report;
  const overlap = overlapOf(quota, report);
  const idleMs = now - (quota.log.at(-1)?.[0] ?? now);
  return (overlap && overlap + weightOf(flights)) + (limit * idleMs) / Math.max(1000, quota.spanMs);
}

/** What other devices, or a server's own jitter, may do to a count between two readings. */
const noiseOf = ({ top }: Quota, { flight, limit = top }: Report): number => Math.max(3 * flight.weight, limit / 10);

/** Whether the reading shows more left than this quota can have. */
function contradicts(quota: Quota, report: Report): boolean {
  const { remaining, flight, now, limit = quota.top } = report;
  // Near a reset, the reading may be of another window.
  if (now + 1000 >= opensAt(quota) || flight.sentAt < quota.openedAt) return false;
  const isUntouched = remaining + flight.weight >= limit;
  const hasFallenTooLittle = quota.answered + flight.weight > limit - Math.min(remaining, quota.remaining);
  const hasRisen = remaining > quota.remaining + headroomOf(quota, report) + noiseOf(quota, report);
  return (isUntouched && hasFallenTooLittle) || hasRisen;
}

/** What callers can differ in, the most telling first. */
const TRAITS = [identityOf, routeOf, idsOf];

/** How many of those a quota's members share with a caller, before the first that they do not. */
function likenessOf(quota: Quota, caller: Caller): number {
  const index = TRAITS.findIndex((read) => varietyOf(quota.members, caller, read) < Infinity);
  return index < 0 ? TRAITS.length : index;
}

/** Whether its count has fallen further than the calls on its own side of the difference can explain. */
function isSpentByOthers(quota: Quota, top: number, flights: Flight[], likeness: number): boolean {
  const own = flights.filter((flight) => likenessOf(quota, flight) > Math.min(likeness, 2));
  return top - quota.remaining > quota.answered + quota.lost + quota.unsure + weightOf(own);
}

function resetsAgree(lower: Quota, higher: Quota, top: number, now: number): boolean {
  // A bucket's reset moves with its count, and a sliding window's with the clock.
  const byCount = ((lower.endsAt - now) * (higher.remaining - lower.remaining)) / (top - lower.remaining);
  const isAlwaysAsFar =
    Math.abs(lower.firstResetMs - higher.firstResetMs) <= 1000 && lower.remaining < higher.remaining;
  const shiftMs = lower.endsAt - higher.endsAt;
  return shiftMs >= -RESET_JITTER_MS && (shiftMs <= byCount + RESET_JITTER_MS || isAlwaysAsFar);
}

/** Whether the count of `quota`, which has just been read, goes on from that of `other`. */
function fallTogether(quota: Quota, other: Quota, report: Report): boolean {
  const { flight, flights, isRefusal, now } = report;
  const [lower, higher] = quota.remaining < other.remaining ? [quota, other] : [other, quota];
  const top = quota.limit ?? Math.max(quota.top, other.top);
  const rise = quota.remaining - other.remaining;
  const isNear =
    rise <= headroomOf(other, report) && -rise <= weightOf(flights) + quota.answered + noiseOf(other, report);
  // Refusals do not lower a count.
  const hasRoomForBoth = isRefusal ? !other.remaining : quota.answered + other.answered <= top - lower.remaining + 1;
  if (opensAt(other) <= flight.sentAt || !isNear || !hasRoomForBoth) return false;
  const isShared = (each: Quota): boolean =>
    isSpentByOthers(each, isRefusal ? top + flight.weight : top, flights, likenessOf(other, flight));
  return resetsAgree(lower, higher, top, now) && (isShared(quota) || (!isRefusal && isShared(lower)));
}

/** Makes two quotas one, and returns it. */
function join(learned: Learned, quota: Quota, other: Quota, { isRefusal }: Report): Quota {
  const kept = isRefusal || quota.remaining < other.remaining ? quota : other;
  const dropped = kept === quota ? other : quota;
  for (const member of dropped.members) addMember(kept, member);
  kept.answered += dropped.answered;
  narrowDetails(kept, detailsOf(kept), detailsOf(dropped));
  kept.hasServed ||= dropped.hasServed;
  kept.top = Math.max(kept.top, dropped.top);
  kept.firstResetMs = Math.min(kept.firstResetMs, dropped.firstResetMs);
  kept.log = [...kept.log, ...dropped.log].sort(([a], [b]) => a - b);
  kept.wrongGuesses = { ...dropped.wrongGuesses, ...kept.wrongGuesses };
  remove(learned.quotas, dropped);
  return kept;
}

function quotaOf(learned: Learned, guessed: [Quota, Guess][], report: Report): Quota {
  const { flight } = report;
  const [known, guess] = guessed.find(([quota]) => isOfKind(quota, report)) ?? [];
  if (!known) return createQuota(flight.bucket, report.name, report.limit);
  const isAlone = known.members.length === 1 && known.inheritedRoutes === undefined;
  const isOwn = isMember(known, flight);
  if (isAlone ? isOwn : (isOwn || guess!.confidence >= LIKELY) && !contradicts(known, report)) return known;
  if (isOwn) {
    // This caller's readings have lowered a count that was not its own, so the others must look again.
    known.members = known.members.filter((member) => !isSameCaller(member, flight));
    known.nextFitsAt = report.now;
    learned.revision++;
  }
  // Being apart goes both ways.
  return {
    ...createQuota(flight.bucket, report.name, report.limit),
    wrongGuesses: contradicts(known, report) ? { [guess!.dimension]: POSSIBLE } : {},
  };
}

function reportOf(reading: Reading, flight: Flight, outcome: Outcome, flights: Flight[], now: number): Report {
  const { remaining, resetInMs, windowMs } = reading;
  const isRefusal = outcome.kind === 'refused' && remaining < Math.max(flight.weight, 1);
  const retryAfterMs = isRefusal && outcome.retryAfterMs;
  const resetAt = now + (retryAfterMs || resetInMs || Math.min(windowMs || 1000, 60_000));
  return { ...reading, flight, flights, now, resetAt, isRefusal, isOrdered: !!retryAfterMs };
}

/** Its window is over, and the server no longer announces it for this route. */
function release(learned: Learned, quota: Quota, { route }: Caller): void {
  quota.members = quota.members.filter((member) => member.route !== route);
  if (!quota.members.length || quota.inheritedRoutes !== undefined) remove(learned.quotas, quota);
}

function noteWrongGuess(learned: Learned, { wrongGuesses }: Quota, { confidence, dimension }: Guess): void {
  if (Math.min(confidence, LIKELY) <= (wrongGuesses[dimension] ?? 0)) return;
  wrongGuesses[dimension] = Math.min(confidence, LIKELY);
  learned.revision++;
}

/** Learns from an answer's quota headers. Returns true if it was refused and a spent quota says until when. */
export function learnQuotas(
  learned: Learned,
  flight: Flight,
  outcome: Outcome,
  flights: Flight[],
  now: number,
): boolean {
  const guessed = quotasOf(learned, flight, now);
  if (!outcome.readings) {
    for (const [quota, { confidence }] of guessed) if (confidence >= LIKELY) quota.unsure += flight.weight;
    return false;
  }
  const reports = outcome.readings.map((reading) => reportOf(reading, flight, outcome, flights, now));
  for (const report of reports) {
    let quota = quotaOf(learned, guessed, report);
    if (isPartitioned(quota)) narrowDetails(quota, quota.members[0] && detailsOf(quota), flight.details?.());
    count(quota, report);
    addMember(quota, flight);
    const others = learned.quotas.filter((each) => each !== quota && isOfKind(each, report)).slice(-MOST_COMPARED);
    const byLikeness = others
      .reverse()
      .map((other) => [likenessOf(other, flight), other] as const)
      .sort(([a], [b]) => b - a);
    for (const [, other] of byLikeness)
      if (fallTogether(quota, other, report)) quota = join(learned, quota, other, report);
    // The last member is the one that has reported last.
    addMember(quota, flight);
    markUsed(learned.quotas, quota, now);
    // A count that never falls would otherwise leave a quota behind for every id.
    remove(learned.quotas, learned.quotas.filter((each) => isBarelyUsed(each, flight)).at(-1 - MOST_BARELY_USED));
  }

  for (const [quota, guess] of guessed) {
    const report = reports.find((each) => isOfKind(quota, each));
    if (report && isMember(quota, flight)) continue;
    if (guess.confidence === CERTAIN && flight.sentAt >= opensAt(quota)) release(learned, quota, flight);
    else if (report ? contradicts(quota, report) : guess.confidence < CERTAIN && outcome.kind === 'answered') {
      noteWrongGuess(learned, quota, guess);
    }
  }
  return reports.some(({ isRefusal, isOrdered, resetInMs }) => isRefusal && (isOrdered || resetInMs));
}
