// One quota's count, and when its next call will fit.
import { after, append, type Log, reachedAt, totalWeight } from '../../scheduler/budget/log.js';
import { type Kept, LONG_MEMORY_MS, randomId, SHORT_MEMORY_MS } from '../lists.js';
import type { Reading } from '../outcome.js';
import type { Caller, Flight } from '../target.js';

/** A limit that the server announces. `endsAt` is its reset. */
export interface Quota extends Kept {
  bucket: string;
  members: Caller[];
  wrongGuesses: Partial<Record<keyof Caller, number>>;
  inheritedRoutes?: string | undefined;
  name: string;
  limit: number | undefined;
  remaining: number;
  top: number;
  answered: number;
  openedAt: number;
  unsure: number;
  lost: number;
  refusals: number;
  refusedAt?: number;
  isOrdered?: boolean;
  hasServed?: boolean | undefined;
  firstResetMs: number;
  spanMs: number;
  leastUnitMs: number;
  log: Log;
  refill?: 'steady' | 'sliding' | undefined;
  nextFitsAt?: number | undefined;
}

export const opensAt = ({ nextFitsAt, endsAt }: Quota): number => nextFitsAt ?? endsAt;

/** A reading, with the call that brought it. */
export interface Report extends Reading {
  flight: Flight;
  now: number;
  resetAt: number;
  /** The call was refused, and this quota is why. */
  isRefusal: boolean;
  /** The refusal had a `Retry-After`. */
  isOrdered: boolean;
  /** The other calls whose answers are still to come. */
  flights: Flight[];
}

/** Resets are rounded to whole seconds, and answers take time to arrive. */
export const RESET_JITTER_MS = 1500;

export function createQuota(bucket: string, name: string, limit: number | undefined): Quota {
  const counts = {
    remaining: 0,
    top: 0,
    answered: 0,
    openedAt: 0,
    unsure: 0,
    lost: 0,
    refusals: 0,
    firstResetMs: 0,
    spanMs: 0,
    leastUnitMs: 0,
  };
  return {
    id: randomId(),
    bucket,
    members: [],
    wrongGuesses: {},
    endsAt: 0,
    keepUntil: 0,
    ...counts,
    name,
    limit,
    log: [],
  };
}

/** Weight that was answered while this call was out, and so may have been counted after it. */
export const overlapOf = ({ log }: Quota, { flight }: Report): number => totalWeight(after(log, flight.sentAt));

/**
 * A sliding window still counts the calls of the last one after its reset, though several have left it. A bucket
 * whose reset is its next token shows only that token.
 */
function isSliding(quota: Quota, { limit = 0, remaining, flight, flights }: Report): boolean {
  const others = limit - remaining - flight.weight - flights.length;
  const isOwnPast = others <= totalWeight(after(quota.log, flight.sentAt - quota.spanMs));
  const hasFreedSeveral = quota.refill === 'sliding' || remaining > 0;
  return others > totalWeight(after(quota.log, opensAt(quota))) && isOwnPast && hasFreedSeveral && quota.spanMs > 1000;
}

function openWindow(quota: Quota, report: Report): void {
  const { remaining, resetAt, flight, now } = report;
  if (quota.refill !== 'steady') quota.refill = isSliding(quota, report) ? 'sliding' : undefined;
  Object.assign(quota, {
    remaining: Math.max(0, remaining - overlapOf(quota, report)),
    openedAt: opensAt(quota),
    endsAt: resetAt,
    top: remaining + flight.weight,
    answered: flight.weight,
    firstResetMs: resetAt - now,
    lost: 0,
    refusals: 0,
    refusedAt: undefined,
    isOrdered: false,
    inheritedRoutes: undefined,
  });
}

/** A reset that recedes in step with the count is the time when a bucket will be full again. */
function isFullAtReset(
  { leastUnitMs }: Quota,
  { limit = 0, remaining, resetInMs = 0 }: Report,
  soonerMs: number,
): boolean {
  return resetInMs > soonerMs + RESET_JITTER_MS && resetInMs >= leastUnitMs * (limit - remaining - 0.5);
}

/** Folds in a reading from the same window. Answers come out of order, so the lowest count stands. */
function foldIn(quota: Quota, report: Report): void {
  const {
    remaining,
    resetAt,
    resetInMs,
    flight: { weight },
  } = report;
  const isNewLow = remaining < quota.remaining || remaining < weight;
  if (isNewLow && isFullAtReset(quota, report, quota.firstResetMs)) quota.refill = 'steady';
  quota.remaining = Math.min(quota.remaining, remaining);
  quota.top = Math.max(quota.top, remaining + weight);
  quota.answered += weight;
  // More is left than a fixed window would leave, so what an earlier reset promised may be spent already.
  const refills = quota.remaining > quota.top - quota.answered || resetInMs === undefined;
  const shiftMs = resetAt - quota.endsAt;
  if (isNewLow && (refills || shiftMs >= 900)) quota.endsAt = Math.max(quota.endsAt, resetAt);
  // Resets are rounded up, so the earliest is the closest. A whole second earlier is jitter, though.
  else if (!refills && !quota.refill) quota.endsAt = Math.min(quota.endsAt, shiftMs > -500 ? resetAt : resetAt + 1000);
}

/** When the next call fits a spent quota, where that is not at its reset. */
function nextFit(quota: Quota, report: Report): number | undefined {
  const { now, flight, resetAt } = report;
  const { refill, limit, endsAt, spanMs, remaining } = quota;
  const log = after(quota.log, now - spanMs);
  const missing = flight.weight - remaining;
  if (!limit || missing <= 0) return;
  // Up to a whole unit of what was used may be back already, unless nothing is left.
  const leastUsed = report.remaining ? Math.max(1, limit - report.remaining - 1) : limit;
  if (refill === 'steady') return Math.min(endsAt, now + ((resetAt - now) * missing) / leastUsed);
  if (refill === 'sliding') {
    const excess = Math.max(missing, totalWeight(log) + flight.weight - limit);
    // The server's own timers may run late.
    return Math.min(endsAt, reachedAt(log, excess) + spanMs * 1.005);
  }
  // Waiting a moment for a second call to leave the window lets the next answer show whether it slides.
  const secondLeavesAt = reachedAt(log, 2 * flight.weight) + spanMs;
  if (spanMs > 5000 && secondLeavesAt < endsAt + spanMs / 10) return Math.max(endsAt, secondLeavesAt);
}

export function count(quota: Quota, report: Report): void {
  const { flight, now, resetAt, isRefusal, resetInMs, windowMs } = report;
  const isCurrent = flight.sentAt >= quota.openedAt;
  if (flight.sentAt >= opensAt(quota)) openWindow(quota, report);
  else if (isCurrent) foldIn(quota, report);
  // Its count may be of either window, so all that is safe to assume is that it cost this one.
  else if (!isRefusal) quota.remaining = Math.max(0, quota.remaining - flight.weight);

  quota.lost += quota.unsure;
  quota.unsure = 0;
  const used = (report.limit ?? 0) - report.remaining;
  if (used > 0 && !isRefusal)
    quota.leastUnitMs = Math.max(quota.leastUnitMs, ((resetInMs ?? 0) - RESET_JITTER_MS) / used);
  quota.spanMs = windowMs ?? Math.max(quota.spanMs, resetInMs ?? 0);
  quota.log = after(quota.log, Math.min(flight.sentAt, now - 1000) - quota.spanMs);
  if (isRefusal) {
    quota.refusals++;
    quota.refusedAt = now;
    quota.isOrdered ||= report.isOrdered;
    // The server's word replaces any prediction.
    quota.nextFitsAt = undefined;
    quota.refill = isFullAtReset(quota, report, resetAt - now) ? 'steady' : undefined;
    if (isCurrent && (report.isOrdered || resetInMs)) quota.endsAt = resetAt;
  } else {
    quota.hasServed = true;
    append(quota.log, now, flight.weight, quota.spanMs || 1000);
    if (!quota.refusals) quota.nextFitsAt = nextFit(quota, report);
  }
  quota.keepUntil = quota.endsAt + (quota.limit ? LONG_MEMORY_MS : SHORT_MEMORY_MS);
}
