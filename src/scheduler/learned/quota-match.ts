// Which quota a reading is of. Each caller starts with its own; they are joined when their counts fall together.
import type { Outcome, Reading } from '../budget/record.js';
import { markUsed, remove } from './memory.js';
import { count, createQuota, overlapOf, RESET_JITTER_MS, type Report } from './quota-count.js';
import { opensAt, weightOf } from './quota-wait.js';
import {
  addMember,
  CERTAIN,
  type Guess,
  identityOf,
  idsOf,
  isMember,
  isSameCaller,
  LIKELY,
  quotasOf,
  routeOf,
  varietyOf,
} from './reach.js';
import type { Caller, Flight, Learned, Quota } from './types.js';

const isOfKind = (quota: Quota, { name, limit, flight }: Report): boolean =>
  quota.name === name && quota.limit === limit && quota.bucket === flight.bucket;

/** How far two counts of one quota can lie apart: by calls under way, by other devices, and by refilling. */
function slackOf(quota: Quota, report: Report): number {
  const { flight, flights, now, limit = quota.top } = report;
  const idleMs = now - (quota.log.at(-1)?.[0] ?? now);
  const refilled = (limit * idleMs) / Math.max(1000, quota.spanMs);
  return weightOf(flights) + overlapOf(quota, report) + Math.max(3 * flight.weight, limit / 10) + refilled;
}

/** Whether the reading shows more left than this quota can have. */
function contradicts(quota: Quota, report: Report): boolean {
  const { remaining, flight, limit = quota.top } = report;
  if (flight.sentAt >= opensAt(quota) || flight.sentAt < quota.openedAt) return false;
  const isUntouched = remaining + flight.weight >= limit;
  const hasFallenTooLittle = quota.answered + flight.weight > limit - Math.min(remaining, quota.remaining);
  return (isUntouched && hasFallenTooLittle) || remaining > quota.remaining + slackOf(quota, report);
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
  return top - quota.remaining > quota.answered + weightOf(own);
}

function resetsAgree(lower: Quota, higher: Quota, top: number, now: number): boolean {
  // A bucket's reset moves with its count, and a sliding window's with the clock.
  const byCount = ((lower.endsAt - now) * (higher.remaining - lower.remaining)) / (top - lower.remaining);
  const isAlwaysAsFar =
    Math.abs(lower.firstResetMs - higher.firstResetMs) <= 1000 && lower.remaining < higher.remaining;
  const shiftMs = lower.endsAt - higher.endsAt;
  return shiftMs >= -RESET_JITTER_MS && (shiftMs <= byCount + RESET_JITTER_MS || isAlwaysAsFar);
}

/** Makes two quotas one if the evidence says so, and returns the one that now stands for `quota`. */
function join(learned: Learned, quota: Quota, other: Quota, report: Report): Quota {
  const [lower, higher] = quota.remaining < other.remaining ? [quota, other] : [other, quota];
  const top = quota.limit ?? Math.max(quota.top, other.top);
  const { flight, flights, isRefusal, now } = report;
  const likeness = likenessOf(other, flight);
  // Refusals do not lower a count, so a caller that is refused at first sight can only be matched by the reset.
  const fallTogether = isRefusal
    ? quota.answered <= flight.weight && !other.remaining
    : [lower, quota].some((each) => isSpentByOthers(each, top, flights, likeness)) &&
      lower.answered + higher.answered <= top - lower.remaining + 1;
  const isOne =
    fallTogether &&
    opensAt(other) > flight.sentAt &&
    higher.remaining - lower.remaining <= slackOf(other, report) &&
    resetsAgree(lower, higher, top, now);
  if (!isOne) return quota;
  const kept = report.isRefusal ? quota : lower;
  const dropped = kept === quota ? other : quota;
  for (const member of dropped.members) addMember(kept, member);
  kept.answered += dropped.answered;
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
  if (!known) return createQuota(report);
  const isAlone = known.members.length === 1 && known.inheritedRoutes === undefined;
  if (isAlone ? isMember(known, flight) : guess!.confidence >= LIKELY && !contradicts(known, report)) return known;
  if (isMember(known, flight)) {
    // This caller's readings have lowered a count that was not its own, so the others must look again.
    known.members = known.members.filter((member) => !isSameCaller(member, flight));
    known.nextFitsAt = report.now;
    learned.revision++;
  }
  return createQuota(report);
}

function reportOf(reading: Reading, flight: Flight, outcome: Outcome, flights: Flight[], now: number): Report {
  const { remaining, resetInMs, windowMs } = reading;
  const isRefusal = outcome.kind === 'refused' && remaining < Math.max(flight.weight, 1);
  const retryAfterMs = isRefusal && outcome.retryAfterMs;
  const resetAt = now + (retryAfterMs || resetInMs || Math.min(windowMs || 1000, 60_000));
  return { ...reading, flight, flights, now, resetAt, isRefusal, isAnnounced: !!retryAfterMs };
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
    count(quota, report);
    addMember(quota, flight);
    const others = learned.quotas.filter((each) => each !== quota && isOfKind(each, report)).reverse();
    for (const other of others.sort((a, b) => likenessOf(b, flight) - likenessOf(a, flight))) {
      quota = join(learned, quota, other, report);
    }
    markUsed(learned.quotas, quota, now);
  }

  for (const [quota, guess] of guessed) {
    const report = reports.find((each) => isOfKind(quota, each));
    if (report && isMember(quota, flight)) continue;
    if (guess.confidence === CERTAIN && flight.sentAt >= opensAt(quota)) release(learned, quota, flight);
    else if (report ? contradicts(quota, report) : guess.confidence < CERTAIN && outcome.kind === 'answered') {
      noteWrongGuess(learned, quota, guess);
    }
  }
  return reports.some(({ isRefusal, isAnnounced, resetInMs }) => isRefusal && (isAnnounced || resetInMs));
}
