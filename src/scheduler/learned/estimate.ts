// The size of a limit that shows only by refusing.
//
// A run of successes that ends in a refusal, and the pause until the next success, make one measurement: `burst` calls
// fit in a window. Calls keep to that as a rolling window, which is safe under any kind of window. If the next burst
// is cut short, the limit refills bit by bit instead, and calls keep the gap that was measured between the refusals.
// The window and the gap each lie between a length that was refused and one that worked, and halving closes in on it.
import { after, append, type Log, ROUNDING, reachedAt, totalWeight } from '../budget/log.js';
import type { Bounds, Estimate, Pace, Pause, Run } from './types.js';

/** The windows that people set. A pause of unknown length is probed at each, counting from the run's start. */
const USUAL_WINDOWS_S = [1, 2, 3, 5, 10, 30, 60, 90, 120, 180, 300, 600, 900, 1800, 3600];
/** Bounds this close are not worth another refusal. */
const CLOSE_ENOUGH = 1.45;
/** An estimate that a refusal has borne out holds calls this long before it is tested again, then twice as long. */
const LEAST_TRUST_MS = 15_000;
const MOST_TRUST_MS = 120_000;
/** So many calls past the burst show that the limit has risen. */
const RISEN_BY = 8;
/** Refusals in a row at a gap that was thought safe, after which the estimate is dropped. */
const MOST_SURPRISES = 4;
/** The streak after a rest, which is as good as a long one. */
const RESTED = 1e9;

/** The length to try next: between the bounds while they are far apart, and else the one that worked. */
function trialOf({ refusedMs, workedMs }: Bounds): number {
  return workedMs > refusedMs * CLOSE_ENOUGH ? Math.sqrt(workedMs * Math.max(refusedMs, workedMs / 4)) : workedMs;
}

/** Doubts the lower bound, so that a shorter length is tried. */
function reopen(bounds: Bounds): void {
  bounds.refusedMs = Math.min(bounds.refusedMs, bounds.workedMs / 1.5);
}

const isDueForTest = ({ heldMs, trustMs }: Estimate): boolean => heldMs >= trustMs;

/** After a rest any limit is full, and takes a whole burst. */
const hasRested = ({ burst, window, gap, log }: Estimate, now: number): boolean =>
  now - (log.at(-1)?.[0] ?? now) > 2 * Math.max(window.workedMs, burst * (gap?.workedMs ?? 0));

const gapOf = (estimate: Estimate | undefined, now: number): Bounds | undefined =>
  estimate && now >= estimate.fullUntil && !hasRested(estimate, now) ? estimate.gap : undefined;

/** When this much more weight fits a window of the given length. */
function fitsAt({ log, burst }: Estimate, windowMs: number, weight: number, now: number): number {
  const counted = after(log, now - windowMs);
  const excess = totalWeight(counted) + weight - burst;
  return burst && excess > ROUNDING ? reachedAt(counted, excess) + windowMs : now;
}

/** A shorter window is tried only once a refusal has borne out the burst. */
const spanOf = ({ window, trustMs, gap }: Estimate): number => (trustMs && !gap ? trialOf(window) : window.workedMs);

/** When the estimate lets a call start. Infinity where it waits for an answer. */
export function readyAt(estimate: Estimate, weight: number, flying: number, now: number): number {
  const { window, burst, streak, lastStartAt } = estimate;
  const gap = gapOf(estimate, now);
  if (gap) return lastStartAt + trialOf(gap) * weight;
  // Soon after a refusal few calls are out at a time, so that a wrong estimate costs few more.
  if (flying > streak / 16 && !hasRested(estimate, now)) return Infinity;
  const load = flying + Math.min(weight, burst);
  const safeAt = fitsAt(estimate, window.workedMs, load, now);
  // A call goes past what is known to work only alone, and only if its answer will show something.
  if (safeAt - now <= window.workedMs / 10) return safeAt;
  if (flying) return Infinity;
  return isDueForTest(estimate) ? now : fitsAt(estimate, spanOf(estimate), load, now);
}

export function noteSent(estimate: Estimate, weight: number, now: number): void {
  const { gap, burst, window, lastStartAt } = estimate;
  if (hasRested(estimate, now)) Object.assign(estimate, { log: [], streak: RESTED, fullUntil: now + window.workedMs });
  const gapMs = gap && now >= estimate.fullUntil ? trialOf(gap) : 0;
  // Time spent idle has filled the limit a little.
  estimate.lastStartAt = Math.max(Math.min(now, lastStartAt + gapMs * weight), now - (gapMs * (burst - 1)) / 4);
}

export function noteSuccess(estimate: Estimate, weight: number, sentAt: number, now: number): void {
  const { window, burst, log, steppedAt } = estimate;
  const gap = gapOf(estimate, sentAt);
  const earlyByMs = fitsAt(estimate, window.workedMs, weight, sentAt) - sentAt;
  if (gap) {
    const gapMs = trialOf(gap);
    // A bucket may have had units to spare, so it takes several successes in a row to show that a gap works.
    const proofMs = gapMs * Math.min(burst - 1, isDueForTest(estimate) ? burst / 4 : 2);
    if (sentAt > steppedAt + proofMs && sentAt < (log.at(-1)?.[0] ?? 0) + 1.1 * gapMs) {
      estimate.steppedAt = now;
      gap.workedMs = Math.max(1, gapMs);
      if (isDueForTest(estimate)) reopen(gap);
    }
  } else if (earlyByMs > window.workedMs / 10) {
    if (isDueForTest(estimate)) estimate.burst = ++estimate.surprises < RISEN_BY ? burst + weight : 0;
    else {
      window.workedMs = Math.max(spanOf(estimate), window.workedMs - earlyByMs);
      reopen(window);
    }
  }
  estimate.heldMs += weight * (gap?.workedMs ?? window.workedMs / (burst || Infinity));
  estimate.streak += weight;
  estimate.log = after(log, now - 2 * window.workedMs);
  append(estimate.log, now, weight, window.workedMs);
}

/** The gap between calls that the server has allowed: since it last had nothing left, or else over one window. */
function measuredGapMs({ streak, emptyAt: [first, last], window }: Estimate, served: number, now: number): number {
  if (streak >= RESTED) return window.workedMs / served;
  // The last refusal may have come just before a unit was free.
  return Math.min((now - first) / streak, (now - last) / Math.max(0, streak - 1));
}

function trustLonger(estimate: Estimate): void {
  const { trustMs, window, burst } = estimate;
  const mostMs = Math.max(MOST_TRUST_MS, window.workedMs * Math.max(4, 16 / (burst || 1)));
  estimate.trustMs = Math.min(Math.max(2 * trustMs, 2 * window.workedMs, LEAST_TRUST_MS), mostMs);
  estimate.heldMs = estimate.surprises = 0;
}

/** Takes in the first refusal of a pause, and returns the run that led to it. */
export function noteRefusal(estimate: Estimate, sentAt: number, now: number): Run {
  const { burst, window, trustMs, fullUntil, log, streak } = estimate;
  const counted = after(log, sentAt - window.workedMs);
  const served = totalWeight(counted);
  const gap = gapOf(estimate, sentAt);
  // With nothing to spare, as at a burst of 1, what worked needs no measuring.
  const workedMs = burst > 1 ? 1.05 * measuredGapMs(estimate, served, now) : (gap ?? window).workedMs;
  if (gap) {
    const refusedMs = trialOf(gap);
    if (isDueForTest(estimate)) trustLonger(estimate);
    else estimate.surprises = streak > 30 ? 1 : estimate.surprises + 1;
    gap.refusedMs = gap.workedMs = Math.min(
      Math.max(Math.min(workedMs, 2 * refusedMs), 1.15 * refusedMs),
      1.15 * window.workedMs,
    );
  } else if (
    sentAt >= fullUntil &&
    served &&
    (burst === 1 || (Math.min(served, streak) < 0.8 * burst && served < burst))
  ) {
    trustLonger(estimate);
    const refusedMs = burst > 1 ? window.workedMs / burst / 1.5 : window.refusedMs;
    estimate.gap = { refusedMs, workedMs: Math.min(workedMs, window.workedMs) };
  } else if (isDueForTest(estimate) || served < burst) {
    estimate.burst = served;
    trustLonger(estimate);
    // The burst holds, but the window may have shrunk.
    if (trustMs > 2 * window.workedMs) reopen(window);
  } else window.refusedMs = spanOf(estimate);
  return { startedAt: counted[0]?.[0] ?? now, lastAt: counted.at(-1)?.[0] ?? now, served };
}

/** When to ask again after a refusal that gave no time. */
export function probeAt({ estimate, run }: Pace, { startedAt, refusals }: Pause, now: number): number {
  const gap = gapOf(estimate, startedAt);
  if (gap && refusals < 3) return Math.max(run.lastAt + gap.workedMs, now + (gap.workedMs * refusals ** 2) / 4);
  if (estimate && !gap) {
    if (refusals > 1)
      estimate.window.refusedMs = Math.max(estimate.window.refusedMs, Math.min(now - run.startedAt, spanOf(estimate)));
    const at = fitsAt(estimate, refusals > 1 ? estimate.window.workedMs : spanOf(estimate), 1, now);
    if (at > now) return at;
  }
  const usualS = USUAL_WINDOWS_S.find((seconds) => run.startedAt + seconds * 1000 > now) ?? Infinity;
  // After a long run, its start says little about the window.
  return Math.min(run.startedAt + usualS * 1000, now + Math.min(Math.max(1000, 4 * (now - startedAt)), 900_000));
}

/** Takes in the end of a pause, just before the success that ends it. */
export function noteRecovery({ run, estimate, endsAt }: Pace, pause: Pause, sentAt: number): Estimate | undefined {
  const { startedAt, refusedAt, isAnnounced } = pause;
  // Slowing down has not helped, so these refusals are not about the rate.
  if (estimate?.gap && estimate.surprises > MOST_SURPRISES) return;
  const freedAt = Math.min(sentAt, endsAt);
  const workedMs = Math.max(1, freedAt - run.startedAt);
  const gap = gapOf(estimate, startedAt);
  const knownMs = estimate?.window.workedMs ?? -Infinity;
  const news = {
    streak: 0,
    steppedAt: sentAt,
    lastStartAt: sentAt,
    emptyAt: [startedAt, refusedAt] as const,
  };
  // A limit that refills bit by bit never needs a long pause.
  // A `Retry-After` is rounded up to a second.
  const isAsExpected = gap
    ? freedAt - startedAt <= Math.max(2 * gap.workedMs + 1000, knownMs / 3)
    : workedMs <= knownMs * 1.05 + (isAnnounced ? 1000 : 0) && (!isAnnounced || workedMs >= knownMs);
  if (isAsExpected || !run.served) return estimate && { ...estimate, ...news };

  const log: Log = [];
  for (let part = 0; part < 8; part++) {
    append(log, run.startedAt + ((run.lastAt - run.startedAt) * part) / 7, run.served / 8, workedMs);
  }
  const window = { refusedMs: isAnnounced ? workedMs : refusedAt - run.startedAt, workedMs };
  const { heldMs = 0, trustMs = 0, gap: known } = estimate ?? {};
  return {
    ...news,
    burst: run.served,
    window,
    log,
    gap: gap ? undefined : known,
    heldMs,
    trustMs,
    surprises: 0,
    fullUntil: 0,
  };
}
