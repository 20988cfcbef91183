// Which quota a reading is of. Each caller starts with its own; they are joined when their counts fall together.
import type { Outcome, Reading } from '../budget/record.js';
import { markUsed, remove } from './memory.js';
import { count, createQuota, overlapOf, RESET_JITTER_MS, type Report } from './quota-count.js';
import { opensAt, quotasFor, weightOf } from './quota-wait.js';
import { addMember, CERTAIN, isMember, isSameCaller, LIKELY, POSSIBLE } from './reach.js';
import type { Flight, Learned, Quota } from './types.js';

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

/** Whether the calls of its own members leave part of its count unexplained. */
function isSpentByOthers(quota: Quota, top: number, { flights }: Report): boolean {
  return top - quota.remaining > quota.answered + weightOf(flights.filter((flight) => isMember(quota, flight)));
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
  const isOne =
    opensAt(other) > report.flight.sentAt &&
    higher.remaining - lower.remaining <= slackOf(other, report) &&
    (report.isRefusal
      ? quota.answered <= report.flight.weight
      : isSpentByOthers(lower, top, report) || isSpentByOthers(quota, top, report)) &&
    resetsAgree(lower, higher, top, report.now);
  if (!isOne) return quota;
  const kept = report.isRefusal ? quota : lower;
  const dropped = kept === quota ? other : quota;
  for (const member of dropped.members) addMember(kept, member);
  kept.answered += dropped.answered;
  kept.top = Math.max(kept.top, dropped.top);
  kept.firstResetMs = Math.min(kept.firstResetMs, dropped.firstResetMs);
  kept.log = [...kept.log, ...dropped.log].sort(([a], [b]) => a - b);
  kept.wrongGuesses = { ...dropped.wrongGuesses, ...kept.wrongGuesses };
  remove(learned.quotas, dropped);
  return kept;
}

function quotaOf(learned: Learned, guessed: ReturnType<typeof quotasFor>, report: Report): Quota {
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

/** Learns from an answer's quota headers. Returns true if it was refused and a spent quota says until when. */
export function learnQuotas(
  learned: Learned,
  flight: Flight,
  outcome: Outcome,
  flights: Flight[],
  now: number,
): boolean {
  const guessed = quotasFor(learned, flight);
  if (!outcome.readings) {
    for (const [quota, { confidence }] of guessed) if (confidence >= LIKELY) quota.unsure += flight.weight;
    return false;
  }
  const reports = outcome.readings.map((reading) => reportOf(reading, flight, outcome, flights, now));
  for (const report of reports) {
    let quota = quotaOf(learned, guessed, report);
    count(quota, report);
    addMember(quota, flight);
    for (const other of learned.quotas.filter((each) => each !== quota && isOfKind(each, report))) {
      quota = join(learned, quota, other, report);
    }
    markUsed(learned.quotas, quota, now);
  }

  for (const [quota, { confidence, dimension }] of guessed) {
    const isReported = reports.some((report) => isOfKind(quota, report));
    if (isReported && isMember(quota, flight)) continue;
    const hasEnded = flight.sentAt >= opensAt(quota);
    if (hasEnded && confidence === CERTAIN) {
      // The server has stopped announcing it for this route.
      quota.members = quota.members.filter(({ route }) => route !== flight.route);
      if (!quota.members.length || quota.inheritedRoutes !== undefined) remove(learned.quotas, quota);
    } else if (
      isReported
        ? !hasEnded && reports.some((report) => isOfKind(quota, report) && contradicts(quota, report))
        : confidence < CERTAIN && outcome.kind === 'answered'
    ) {
      quota.wrongGuesses[dimension] = confidence === LIKELY ? LIKELY : (quota.wrongGuesses[dimension] ?? POSSIBLE);
      learned.revision++;
    }
  }
  return reports.some(({ isRefusal, isAnnounced, resetInMs }) => isRefusal && (isAnnounced || resetInMs));
}
