// One quota's count, and when its next call will fit. This file alone reads answers into a count.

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
  /**
   * Set where units come back before the reset, and then when the next call fits. `steady`: all of them do, evenly, as
   * in a bucket. `fading`: those of the last window do. `sliding`: each does a window after it was spent.
   */
  refill?: 'steady' | 'fading' | 'sliding' | undefined;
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

export const opensAt = (count: Count): number => Math.min(count.nextFitsAt ?? Infinity, count.endsAt);

export const weightSince = (count: Count, moment: number): number => totalWeight(after(count.log, moment));

function openWindow(count: Count, { limit = 0, remaining, resetAt, flight, flights, now }: Report): void {
  const { spanMs, endsAt, refill } = count;
  if (!refill || refill === 'sliding') {
    // Units come back early if a new window still counts earlier calls. A sliding one counts only those of one span.
    const earlier = limit - remaining - flight.weight - flights.length;
    const isWholeWindow = resetAt - endsAt > spanMs - RESET_JITTER_MS;
    // Another device could hardly have spent half of a whole new window this soon.
    const fades = isWholeWindow && earlier > limit / 2 && flight.sentAt < endsAt + RESET_JITTER_MS;
    if (earlier <= weightSince(count, opensAt(count)) || spanMs <= 1000) count.refill = undefined;
    else if (earlier <= weightSince(count, flight.sentAt - spanMs)) count.refill = 'sliding';
    else count.refill = fades ? 'fading' : undefined;
  }
  // Calls that were answered while this one was out may have been counted after it.
  count.remaining = Math.max(0, remaining - weightSince(count, flight.sentAt));
  count.openedAt = opensAt(count);
  count.endsAt = resetAt;
  count.top = remaining + flight.weight;
  count.answered = flight.weight;
  count.firstResetMs = resetAt - now;
  count.refusals = count.asks = 0;
  count.isOrdered = count.hasAskedOther = false;
}

/** Folds in a reading from the same window. Answers come out of order, so the lowest count stands. */
function foldIn(count: Count, { limit = 0, remaining, resetAt, resetInMs, flight }: Report): void {
  const isNewLow = remaining < count.remaining || remaining < flight.weight;
  // A reset that recedes in step with the count is the time when a bucket will be full again.
  const leastFullInMs = Math.max(count.firstResetMs + RESET_JITTER_MS, count.leastUnitMs * (limit - remaining - 0.5));
  if (isNewLow && resetInMs !== undefined && resetInMs > leastFullInMs) count.refill = 'steady';
  count.remaining = Math.min(count.remaining, remaining);
  count.top = Math.max(count.top, remaining + flight.weight);
  count.answered += flight.weight;
  // More is left than a fixed window would leave, so what an earlier reset promised may be spent already.
  const refills = count.remaining > count.top - count.answered || resetInMs === undefined;
  // A reset that has moved by a second, less the time that answers take.
  const leastShiftMs = 900;
  if (isNewLow && (refills || resetAt - count.endsAt >= leastShiftMs)) count.endsAt = Math.max(count.endsAt, resetAt);
}

/** When the next call fits a spent quota that refills before its reset. */
function nextFit(count: Count, { flight, remaining, resetAt, now }: Report): number | undefined {
  const { refill, limit, spanMs } = count;
  const missing = flight.weight - count.remaining;
  if (!refill || !limit || missing <= 0) return;
  if (refill === 'sliding') {
    const counted = after(count.log, now - spanMs);
    // The server's own timers may run late.
    return reachedAt(counted, Math.max(missing, totalWeight(counted) + flight.weight - limit)) + spanMs * 1.005;
  }
  // Up to a whole unit of what was used may be back already, unless nothing is left.
  const leastUsed = remaining ? limit - remaining - 1 : limit;
  const staying = refill === 'fading' ? weightSince(count, resetAt - spanMs - 1000) : 0;
  return now + ((resetAt - now) * missing) / Math.max(1, leastUsed - staying);
}

export function noteReading(count: Count, report: Report): void {
  const { flight, now, resetAt, resetInMs = 0, windowMs, limit = 0, remaining, isRefusal, isOrdered } = report;
  const isCurrent = flight.sentAt >= count.openedAt;
  // More is left than there can be, so it is another quota now: a larger one, or another user's.
  const isRenewed = flight.isAsk && remaining > count.remaining;
  if (isRenewed) count.endsAt = flight.sentAt;
  if (flight.sentAt >= opensAt(count)) openWindow(count, report);
  else if (isCurrent) foldIn(count, report);
  // Its count may be of either window, so all that is safe to assume is that it cost this one.
  else if (!isRefusal) count.remaining = Math.max(0, count.remaining - flight.weight);

  count.unsure = 0;
  count.shownAt = now;
  count.spanMs = windowMs ?? Math.max(count.spanMs, resetInMs);
  count.log = after(count.log, flight.sentAt - 1000 - count.spanMs);
  if (isRefusal) {
    count.refusals++;
    count.refusedAt = now;
    count.isOrdered ||= isOrdered;
    // The server's word replaces any prediction, and the next is made more carefully.
    count.nextFitsAt = undefined;
    if (count.refill !== 'steady') count.refill = count.refill === 'sliding' ? 'fading' : undefined;
    if (isCurrent && (isOrdered || resetInMs)) count.endsAt = resetAt;
  } else {
    const used = limit - remaining;
    if (used > 0) count.leastUnitMs = Math.max(count.leastUnitMs, (resetInMs - RESET_JITTER_MS) / used);
    append(count.log, now, flight.weight, count.spanMs || 1000);
    if (!count.refusals) count.nextFitsAt = nextFit(count, report);
  }
  count.keepUntil = count.endsAt + (count.limit ? LONG_MEMORY_MS : SHORT_MEMORY_MS);
}
