// The size of a limit that shows only by refusing, and what that allows. estimator.ts keeps it up to date.
//
// `burst` calls fit in a window. Calls keep to that as a rolling window, which is safe under any kind of window. A
// limit that refills bit by bit has a gap between calls as well, which takes over once the first burst is spent.
// The window and the gap each lie between a length that was refused and one that worked, and halving closes in on it.
import { after, ROUNDING, reachedAt, totalWeight } from '../budget/log.js';
import type { Bounds, Estimate } from './types.js';

/** Bounds this close are not worth another refusal. */
const CLOSE_ENOUGH = 1.45;
/** The streak after a rest, which is as good as a long one. */
export const RESTED = 1e9;

/** The length to try next: between the bounds while they are far apart, and else the one that worked. */
export function trialOf({ refusedMs, workedMs }: Bounds): number {
  return workedMs > refusedMs * CLOSE_ENOUGH ? Math.sqrt(workedMs * Math.max(refusedMs, workedMs / 4)) : workedMs;
}

/** Doubts the lower bound, so that a shorter length is tried. */
export function reopen(bounds: Bounds): void {
  bounds.refusedMs = Math.min(bounds.refusedMs, bounds.workedMs / 1.5);
}

/** Whether it has held calls for long enough that one should find out if the limit has risen. */
export const isDueForTest = ({ heldMs, trustMs }: Estimate): boolean => heldMs >= trustMs;

/** After a rest any limit is full, and takes a whole burst. */
const hasRested = ({ burst, window, gap, lastStartAt }: Estimate, now: number): boolean =>
  now - lastStartAt > 2 * Math.max(window.workedMs, burst * (gap?.workedMs ?? 0));

/** The gap, if calls keep one at this time. */
export const gapOf = (estimate: Estimate | undefined, now: number): Bounds | undefined =>
  estimate && now >= estimate.fullUntil && !hasRested(estimate, now) ? estimate.gap : undefined;

/** The window that calls keep. A shorter one is tried only once a refusal has borne out the burst. */
export const windowOf = ({ window, trustMs, gap }: Estimate): number =>
  trustMs && !gap ? trialOf(window) : window.workedMs;

/** When this much more weight fits a window of the given length. */
export function fitsAt({ log, burst }: Estimate, windowMs: number, weight: number, now: number): number {
  const counted = after(log, now - windowMs);
  const excess = totalWeight(counted) + weight - burst;
  return burst && excess > ROUNDING ? reachedAt(counted, excess) + windowMs : now;
}

/** Whether a call this early goes so far past what is known to work that its answer shows something. */
export const isTelling = ({ window }: Estimate, earlyByMs: number): boolean => earlyByMs > window.workedMs / 10;

/** When a call may start, with `flying` weight under way. Infinity where it waits for an answer. */
export function readyAt(estimate: Estimate, weight: number, flying: number, now: number): number {
  const { window, burst, streak, lastStartAt } = estimate;
  const gap = gapOf(estimate, now);
  if (gap) return lastStartAt + trialOf(gap) * weight;
  // Soon after a refusal few calls are out at a time, so that a wrong estimate costs few more.
  if (flying > streak / 16 && !hasRested(estimate, now)) return Infinity;
  const load = flying + Math.min(weight, burst);
  const safeAt = fitsAt(estimate, window.workedMs, load, now);
  if (!isTelling(estimate, safeAt - now)) return safeAt;
  // A probe goes alone.
  if (flying) return Infinity;
  return isDueForTest(estimate) ? now : fitsAt(estimate, windowOf(estimate), load, now);
}

export function noteSent(estimate: Estimate, weight: number, now: number): void {
  const { burst, window, lastStartAt } = estimate;
  if (hasRested(estimate, now)) Object.assign(estimate, { streak: RESTED, fullUntil: now + window.workedMs });
  const gap = gapOf(estimate, now);
  const gapMs = gap ? trialOf(gap) : 0;
  // Time spent idle has filled the limit, and a quarter of a burst is safe to count on.
  const savedMs = (gapMs * Math.max(0, burst - 1)) / 4;
  estimate.lastStartAt = Math.max(Math.min(now, lastStartAt + gapMs * weight), now - savedMs);
}
