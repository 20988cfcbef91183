// One quota's count, and when its next call will fit. This file alone changes a count.

import type { Reading } from '../../headers/readings.js';
import { after, append, type Log, reachedAt, totalWeight } from '../../scheduler/budget/log.js';
import { type Kept, LONG_MEMORY_MS, SHORT_MEMORY_MS } from '../lists.js';
import type { Flight } from '../target.js';

/** Its `endsAt` is the reset. */
export interface Count extends Kept {
  limit: number | undefined;
  remaining: number;
  /** When this window opened, the most that it has had left, and the weight that has been answered in it. */
  openedAt: number;
  top: number;
  answered: number;
  /** The weight that has ended without an answer since the last reading. */
  unsure: number;
  /** The refusals in this window, the time of the last, and whether any had a `Retry-After`. */
  refusals: number;
  refusedAt?: number;
  isOrdered?: boolean;
  /** How far away the reset was when this window opened, and the farthest that it has been. */
  firstResetMs: number;
  spanMs: number;
  /** If it is a bucket, one unit takes at least this long to come back. */
  leastUnitMs: number;
  /** The successes of the last span. */
  log: Log;
  /** Set where units come back one by one, and then when the next call fits. */
  refill?: 'steady' | 'sliding' | undefined;
  nextFitsAt?: number | undefined;
}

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
/** A reset that has moved by a second, less the time that answers take. */
const LEAST_SHIFT_MS = 900;

export const opensAt = (count: Count): number => count.nextFitsAt ?? count.endsAt;

export const weightSince = (count: Count, moment: number): number => totalWeight(after(count.log, moment));

/** A sliding window still counts our calls of the last one after its reset. */
function isSliding(count: Count, { limit = 0, remaining, flight, flights }: Report): boolean {
  const earlier = limit - remaining - flight.weight - flights.length;
  const areOurs = earlier <= weightSince(count, flight.sentAt - count.spanMs);
  return areOurs && earlier > weightSince(count, opensAt(count)) && count.spanMs > 1000;
}

function openWindow(count: Count, report: Report): void {
  const { remaining, resetAt, flight, now } = report;
  if (count.refill !== 'steady') count.refill = isSliding(count, report) ? 'sliding' : undefined;
  Object.assign(count, {
    // Calls that were answered while this one was out may have been counted after it.
    remaining: Math.max(0, remaining - weightSince(count, flight.sentAt)),
    openedAt: opensAt(count),
    endsAt: resetAt,
    top: remaining + flight.weight,
    answered: flight.weight,
    firstResetMs: resetAt - now,
    refusals: 0,
    isOrdered: false,
  });
}

/** Folds in a reading from the same window. Answers come out of order, so the lowest count stands. */
function foldIn(count: Count, { limit = 0, remaining, resetAt, resetInMs, flight }: Report): void {
  const isNewLow = remaining < count.remaining || remaining < flight.weight;
  // A reset that recedes in step with the count is the time when a bucket will be full again.
  const leastFullInMs = Math.max(count.firstResetMs + RESET_JITTER_MS, count.leastUnitMs * (limit - remaining - 0.5));
  if (isNewLow && resetInMs! > leastFullInMs) count.refill = 'steady';
  count.remaining = Math.min(count.remaining, remaining);
  count.top = Math.max(count.top, remaining + flight.weight);
  count.answered += flight.weight;
  // More is left than a fixed window would leave, so what an earlier reset promised may be spent already.
  const refills = count.remaining > count.top - count.answered || resetInMs === undefined;
  if (isNewLow && (refills || resetAt - count.endsAt >= LEAST_SHIFT_MS)) count.endsAt = Math.max(count.endsAt, resetAt);
}

/** When the next call fits a spent quota that refills before its reset. */
function nextFit(count: Count, report: Report): number | undefined {
  const missing = report.flight.weight - count.remaining;
  if (!count.refill || !count.limit || missing <= 0) return;
  // Up to a whole unit of what was used may be back already, unless nothing is left.
  const leastUsed = report.remaining ? Math.max(1, count.limit - report.remaining - 1) : count.limit;
  if (count.refill === 'steady')
    return Math.min(count.endsAt, report.now + ((report.resetAt - report.now) * missing) / leastUsed);
  const counted = after(count.log, report.now - count.spanMs);
  const excess = Math.max(missing, totalWeight(counted) + report.flight.weight - count.limit);
  // The server's own timers may run late.
  return Math.min(count.endsAt, reachedAt(counted, excess) + count.spanMs * 1.005);
}

export function noteReading(count: Count, report: Report): void {
  const { flight, now, resetAt, resetInMs = 0, windowMs, limit = 0, remaining } = report;
  const isCurrent = flight.sentAt >= count.openedAt;
  if (flight.sentAt >= opensAt(count)) openWindow(count, report);
  else if (isCurrent) foldIn(count, report);
  // Its count may be of either window, so all that is safe to assume is that it cost this one.
  else if (!report.isRefusal) count.remaining = Math.max(0, count.remaining - flight.weight);

  count.unsure = 0;
  count.spanMs = windowMs ?? Math.max(count.spanMs, resetInMs);
  count.log = after(count.log, Math.min(flight.sentAt, now - 1000) - count.spanMs);
  if (report.isRefusal) {
    count.refusals++;
    count.refusedAt = now;
    count.isOrdered ||= report.isOrdered;
    // The server's word replaces any prediction.
    count.nextFitsAt = undefined;
    if (isCurrent && (report.isOrdered || resetInMs)) count.endsAt = resetAt;
  } else {
    const used = limit - remaining;
    if (used > 0) count.leastUnitMs = Math.max(count.leastUnitMs, (resetInMs - RESET_JITTER_MS) / used);
    append(count.log, now, flight.weight, count.spanMs || 1000);
    if (!count.refusals) count.nextFitsAt = nextFit(count, report);
  }
  count.keepUntil = count.endsAt + (count.limit ? LONG_MEMORY_MS : SHORT_MEMORY_MS);
}

export function noteUnanswered(count: Count, flight: Flight): void {
  count.unsure += flight.weight;
}

/** Takes in the calls of another count, which has turned out to be the same. */
export function addCount(count: Count, other: Count): void {
  count.answered += other.answered;
  count.top = Math.max(count.top, other.top);
  count.refill ??= other.refill;
  count.log = [...count.log, ...other.log].sort(([a], [b]) => a - b);
}
