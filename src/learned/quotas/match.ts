// Which quota a reading is of. Each caller starts with its own, and two are joined when their counts fall together.

import { remove } from '../../common/remove.js';
import type { Outcome } from '../../rules/outcome.js';
import { holdsForMs } from '../../rules/outcome.js';
import { createLimit, markUsed } from '../lists.js';
import type { Learned } from '../record.js';
import { type Flight, weightOf } from '../target.js';
import { noteReading, opensAt, RESET_JITTER_MS, type Report, weightSince } from './count.js';
import { detailsOf, isPartitioned, narrowDetails } from './partitions.js';
import { addMember, CERTAIN, LIKELY, type Match, matchesOf, memberFor, type Quota } from './reach.js';

export function createQuota(bucket: string, name: string, limit: number | undefined): Quota {
  return {
    ...createLimit(bucket, 0),
    name,
    limit,
    members: [],
    wrongGuesses: {},
    log: [],
    remaining: 0,
    top: 0,
    answered: 0,
    unsure: 0,
    refusals: 0,
    openedAt: 0,
    firstResetMs: 0,
    spanMs: 0,
    leastUnitMs: 0,
  };
}

const isOfKind = (quota: Quota, report: Report): boolean =>
  quota.name === report.name && quota.limit === report.limit && quota.bucket === report.flight.bucket;

/** Whether the reading is of an untouched quota, which this one is not. Near a reset it may be of the next window. */
function contradicts(quota: Quota, { remaining, flight, now, limit = quota.top }: Report): boolean {
  const isSameWindow = now + 1000 < opensAt(quota) && flight.sentAt >= quota.openedAt;
  const hasFallenTooLittle = quota.answered + flight.weight > limit - Math.min(remaining, quota.remaining);
  return isSameWindow && remaining + flight.weight >= limit && hasFallenTooLittle;
}

/** Whether the count of `quota`, which has just been read, goes on from that of `other`. */
function fallTogether(quota: Quota, other: Quota, { flight, flights, isRefusal, now }: Report): boolean {
  const [lower, higher] = quota.remaining < other.remaining ? [quota, other] : [other, quota];
  const top = quota.limit ?? Math.max(quota.top, other.top);
  const flying = weightOf(flights);
  const used = top - lower.remaining;
  const apart = higher.remaining - lower.remaining;
  // Calls under way, answers out of order, refilling and other devices all move a count between two readings.
  const refilled = (top * (now - (other.log.at(-1)?.[0] ?? now))) / Math.max(1000, other.spanMs);
  const overlap = weightSince(other, flight.sentAt);
  const rise = (overlap ? overlap + flying : 0) + refilled;
  const fall = flying + quota.answered + Math.max(3 * flight.weight, top / 10);
  // Refusals do not lower a count.
  const hasRoomForBoth = isRefusal ? !other.remaining : quota.answered + other.answered <= used + 1;
  // A bucket's reset moves with its count.
  const shiftMs = opensAt(lower) - opensAt(higher);
  const resetsAgree = shiftMs >= -RESET_JITTER_MS && shiftMs <= ((lower.endsAt - now) * apart) / used + RESET_JITTER_MS;
  const isSpentByOthers = (each: Quota): boolean =>
    top + (isRefusal ? flight.weight : 0) - each.remaining >
    each.answered + each.unsure + weightOf(flights.filter((one) => memberFor(each, one)));
  const isNear = opensAt(other) > flight.sentAt && apart <= (lower === quota ? fall : rise);
  return isNear && hasRoomForBoth && resetsAgree && (isSpentByOthers(quota) || (!isRefusal && isSpentByOthers(lower)));
}

function learnReport(learned: Learned, matches: Match[], report: Report): void {
  const { quotas } = learned;
  const { flight, now } = report;
  let quota: Quota | undefined;
  const match = matches.find((each) => isOfKind(each.quota, report));
  if (match) {
    const known = match.quota;
    const isShared = known.members.length > 1 || known.inheritedRoutes !== undefined;
    const member = memberFor(known, flight);
    if (isShared ? (member || match.certainty >= LIKELY) && !contradicts(known, report) : member) quota = known;
    else if (remove(known.members, member)) learned.revision++;
  }
  quota ??= createQuota(flight.bucket, report.name, report.limit);
  if (isPartitioned(quota)) {
    const known = quota.members.length ? detailsOf(quota) : undefined;
    narrowDetails(quota, known, flight.details?.());
  }
  if (flight.sentAt >= opensAt(quota)) quota.inheritedRoutes = undefined;
  noteReading(quota, report);
  addMember(quota, flight);
  // A reading is compared with this many of the latest quotas of its name.
  const mostCompared = 16;
  const others = quotas.filter((each) => each !== quota && isOfKind(each, report)).slice(-mostCompared);
  for (const other of others.reverse()) {
    if (!fallTogether(quota, other, report)) continue;
    // The two have turned out to be one.
    const [kept, dropped]: [Quota, Quota] =
      report.isRefusal || quota.remaining < other.remaining ? [quota, other] : [other, quota];
    for (const member of dropped.members) addMember(kept, member);
    kept.answered += dropped.answered;
    kept.refill ??= dropped.refill;
    kept.log = [...kept.log, ...dropped.log].sort(([a], [b]) => a - b);
    narrowDetails(kept, detailsOf(kept), detailsOf(dropped));
    remove(quotas, dropped);
    quota = kept;
  }
  // A join may have pushed it out.
  addMember(quota, flight);
  markUsed(quotas, quota, now);
  // Of one identity's quotas that have seen a single call and have this much left, only so many are kept.
  const ample = 20;
  const mostBarelyUsed = 12;
  // A count that never falls would otherwise leave a quota behind for every id.
  const barelyUsed = quotas.filter(
    (each) =>
      each.members.length === 1 &&
      each.members[0]!.identity === flight.identity &&
      each.answered <= 1 &&
      each.remaining > ample,
  );
  remove(quotas, barelyUsed.at(-1 - mostBarelyUsed));
}

/** Learns from an answer's quota headers. Returns true if it was refused and a spent quota says until when. */
export function learnQuotas(
  learned: Learned,
  flight: Flight,
  outcome: Outcome,
  flights: Flight[],
  now: number,
): boolean {
  const matches = matchesOf(learned, flight, now);
  if (!outcome.readings) {
    for (const { quota, certainty } of matches) if (certainty >= LIKELY) quota.unsure += flight.weight;
    return false;
  }
  const reports = outcome.readings.map((reading): Report => {
    const isRefusal = outcome.kind === 'refused' && reading.remaining < Math.max(flight.weight, 1);
    const retryAfterMs = isRefusal ? outcome.retryAfterMs : undefined;
    const resetAt = now + holdsForMs(reading, retryAfterMs);
    return { ...reading, flight, flights, now, resetAt, isRefusal, isOrdered: !!retryAfterMs };
  });
  for (const report of reports) learnReport(learned, matches, report);
  for (const { quota, certainty, trait } of matches) {
    const report = reports.find((each) => isOfKind(quota, each));
    if (report && memberFor(quota, flight)) continue;
    const isWrong = report ? contradicts(quota, report) : certainty < CERTAIN && outcome.kind === 'answered';
    // Its window is over, and an answer that should have renewed it has not.
    if (certainty === CERTAIN && (flight.sentAt >= opensAt(quota) || (flight.isAsk && outcome.kind === 'answered')))
      remove(learned.quotas, quota);
    else if (isWrong && Math.min(certainty, LIKELY) > (quota.wrongGuesses[trait] ?? 0)) {
      quota.wrongGuesses[trait] = Math.min(certainty, LIKELY);
      learned.revision++;
    }
  }
  return reports.some((report) => report.isRefusal && (report.isOrdered || report.resetInMs));
}
