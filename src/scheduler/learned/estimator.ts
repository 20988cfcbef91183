// How successes and refusals change an estimate.
//
// A run of successes that ends in a refusal, and the pause until the next success, measure the burst and the window.
// If the next burst is cut short, the limit refills bit by bit, and the time between the refusals measures the gap.
import { after, append, totalWeight } from '../budget/log.js';
import { fitsAt, gapOf, isDueForTest, isTelling, RESTED, reopen, trialOf, windowOf } from './estimate.js';
import type { Bounds, Estimate, Pace, Pause, Run } from './types.js';

/** The windows that people set. A pause of unknown length is probed at each, counting from the run's start. */
const USUAL_WINDOWS_S = [1, 2, 3, 5, 10, 30, 60, 90, 120, 180, 300, 600, 900, 1800, 3600];
/** An estimate that a refusal has borne out holds calls this long before it is tested again, then twice as long. */
const LEAST_TRUST_MS = 15_000;
const MOST_TRUST_MS = 120_000;
/** So many calls past the burst show that the limit has risen, and its size is open again. */
const RISEN_BY = 8;
/** After so many refusals outside a test, each after a short streak, slowing down has not helped: it is not about the rate. */
const MOST_RELAPSES = 4;
const SHORT_STREAK = 30;
/** The least that a refusal lengthens a gap by. */
const BACK_OFF = 1.15;

function trustLonger(estimate: Estimate): void {
  const { trustMs, window, burst } = estimate;
  // However slow the limit, a test comes within four windows or sixteen calls.
  const mostMs = Math.max(MOST_TRUST_MS, window.workedMs * Math.max(4, 16 / (burst || 1)));
  estimate.trustMs = Math.min(Math.max(2 * trustMs, 2 * window.workedMs, LEAST_TRUST_MS), mostMs);
  estimate.heldMs = 0;
}

function narrowGap(estimate: Estimate, gap: Bounds, sentAt: number, now: number): void {
  const { burst, log, steppedAt } = estimate;
  const gapMs = trialOf(gap);
  const isTest = isDueForTest(estimate);
  // A bucket may have had units to spare, so it takes several successes in a row to show that a gap works.
  const proofMs = gapMs * Math.min(burst - 1, isTest ? burst / 4 : 2);
  const keptThatGap = sentAt < (log.at(-1)?.[0] ?? 0) + 1.1 * gapMs;
  if (!keptThatGap || sentAt <= steppedAt + proofMs) return;
  estimate.steppedAt = now;
  gap.workedMs = Math.max(1, gapMs);
  if (isTest) reopen(gap);
}

/** A call that went early was served: either more fit than thought, or the window is shorter. */
function narrowWindow(estimate: Estimate, weight: number, sentAt: number): void {
  const { window, burst } = estimate;
  const earlyByMs = fitsAt(estimate, window.workedMs, weight, sentAt) - sentAt;
  if (!isTelling(estimate, earlyByMs)) return;
  if (isDueForTest(estimate)) estimate.burst = ++estimate.overruns < RISEN_BY ? burst + weight : 0;
  else {
    window.workedMs = Math.max(windowOf(estimate), window.workedMs - earlyByMs);
    reopen(window);
  }
}

export function noteSuccess(estimate: Estimate, weight: number, sentAt: number, now: number): void {
  const { window, burst, log } = estimate;
  const gap = gapOf(estimate, sentAt);
  if (gap) narrowGap(estimate, gap, sentAt, now);
  else narrowWindow(estimate, weight, sentAt);
  estimate.heldMs += weight * (gap?.workedMs ?? window.workedMs / (burst || Infinity));
  estimate.streak += weight;
  estimate.log = after(log, now - 2 * window.workedMs);
  append(estimate.log, now, weight, window.workedMs);
}

/** The gap that the server has allowed: since it last had nothing left, or else over the `served` of one window. */
function measuredGapMs({ burst, streak, emptyAt, window, gap }: Estimate, served: number, now: number): number {
  // A limit with nothing to spare shows with every success that a gap works.
  if (burst <= 1) return (gap ?? window).workedMs;
  const [first, last] = emptyAt;
  // The last refusal may have come just before a unit was free.
  const sinceEmptyMs = Math.min((now - first) / streak, (now - last) / Math.max(0, streak - 1));
  return 1.05 * (streak < RESTED ? sinceEmptyMs : window.workedMs / served);
}

function lengthenGap(estimate: Estimate, gap: Bounds, measuredMs: number): void {
  const refusedMs = trialOf(gap);
  if (isDueForTest(estimate)) trustLonger(estimate);
  // Idle time makes a measurement too long, and no gap is longer than the window.
  const gapMs = Math.max(Math.min(measuredMs, 2 * refusedMs), BACK_OFF * refusedMs);
  gap.refusedMs = gap.workedMs = Math.min(gapMs, BACK_OFF * estimate.window.workedMs);
}

/** Whether a later burst ended well before the first did. A burst of 1 is a gap by another name. */
const isCutShort = ({ burst, streak }: Estimate, served: number): boolean =>
  burst === 1 || (served < burst && Math.min(served, streak) < 0.8 * burst);

/** Takes in the first refusal of a pause, and returns the run that led to it. */
export function noteRefusal(estimate: Estimate, sentAt: number, now: number): Run {
  const { burst, window, trustMs, fullUntil, log } = estimate;
  const counted = after(log, sentAt - window.workedMs);
  const served = totalWeight(counted);
  const gap = gapOf(estimate, sentAt);
  const measuredMs = measuredGapMs(estimate, served, now);
  if (!isDueForTest(estimate)) estimate.relapses = estimate.streak > SHORT_STREAK ? 1 : estimate.relapses + 1;
  if (gap) lengthenGap(estimate, gap, measuredMs);
  else if (served && sentAt >= fullUntil && isCutShort(estimate, served)) {
    trustLonger(estimate);
    // The window was measured through a pause, which may have been half as long again as needed.
    const refusedMs = burst > 1 ? window.workedMs / burst / 1.5 : window.refusedMs;
    estimate.gap = { refusedMs, workedMs: Math.min(measuredMs, window.workedMs) };
  } else if (isDueForTest(estimate) || served < burst) {
    estimate.burst = served;
    trustLonger(estimate);
    // The burst has held for a while, but the window may have shrunk.
    if (trustMs > 2 * window.workedMs) reopen(window);
  } else window.refusedMs = windowOf(estimate);
  return { startedAt: counted[0]?.[0] ?? now, lastAt: counted.at(-1)?.[0] ?? now, served, log: counted };
}

/** When to ask again after a refusal that gave no time: as the estimate says, and failing that at a usual window. */
export function probeAt({ estimate, run }: Pace, { startedAt, refusals }: Pause, now: number): number {
  const gap = gapOf(estimate, startedAt);
  if (gap && refusals < 3) return Math.max(run.lastAt + gap.workedMs, now + (gap.workedMs * refusals ** 2) / 4);
  if (estimate && !gap) {
    const { window } = estimate;
    if (refusals > 1) window.refusedMs = Math.max(window.refusedMs, Math.min(now - run.startedAt, windowOf(estimate)));
    const at = fitsAt(estimate, refusals > 1 ? window.workedMs : windowOf(estimate), 1, now);
    if (at > now) return at;
  }
  const usualS = USUAL_WINDOWS_S.find((seconds) => run.startedAt + seconds * 1000 > now) ?? Infinity;
  // After a long run, its start says little about the window.
  return Math.min(run.startedAt + usualS * 1000, now + Math.min(Math.max(1000, 4 * (now - startedAt)), 900_000));
}

/** Whether a pause that ended at this time is what the estimate would have led one to expect. */
function isBorneOut(estimate: Estimate, run: Run, { startedAt, isAnnounced }: Pause, freedAt: number): boolean {
  const windowMs = estimate.window.workedMs;
  const gap = gapOf(estimate, startedAt);
  // A limit that refills bit by bit never needs a long pause.
  if (gap) return freedAt - startedAt <= Math.max(2 * gap.workedMs + 1000, windowMs / 3);
  const lateByMs = freedAt - run.startedAt - windowMs;
  // A `Retry-After` is rounded up to a second.
  return isAnnounced ? lateByMs >= 0 && lateByMs <= 1000 : lateByMs <= windowMs / 20;
}

/** The estimate after a pause, which a call sent at this time has ended. */
export function afterPause({ run, estimate, endsAt }: Pace, pause: Pause, sentAt: number): Estimate | undefined {
  const { relapses = 0 } = estimate ?? {};
  if (relapses > MOST_RELAPSES) return;
  const { startedAt, refusedAt, isAnnounced } = pause;
  const freedAt = isAnnounced ? Math.min(sentAt, endsAt) : sentAt;
  // A call that came long after a guessed pause says little about when the limit lifted.
  const isMeasured = run.served && freedAt - endsAt <= Math.max(2000, endsAt - run.startedAt);
  const gap = gapOf(estimate, startedAt);
  // The server has said when the next call fits.
  if (gap && isAnnounced) gap.workedMs = Math.min(gap.workedMs, 2 * (freedAt - run.lastAt));
  const restart = {
    streak: 0,
    overruns: 0,
    relapses,
    steppedAt: sentAt,
    lastStartAt: sentAt,
    emptyAt: [startedAt, refusedAt] as const,
  };
  if (!isMeasured || (estimate && isBorneOut(estimate, run, pause, freedAt)))
    return estimate && { ...estimate, ...restart };
  const workedMs = Math.max(1, freedAt - run.startedAt);
  return {
    ...restart,
    burst: run.served,
    window: { refusedMs: isAnnounced ? workedMs : refusedAt - run.startedAt, workedMs },
    log: run.log,
    gap: gap ? undefined : estimate?.gap,
    heldMs: estimate?.heldMs ?? 0,
    trustMs: estimate?.trustMs ?? 0,
    fullUntil: 0,
  };
}
