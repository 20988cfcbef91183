// The size of a limit that shows only by refusing. docs/adapting.md compares it with the AWS SDKs' estimator.
//
// A run of successes that ends in a refusal, and the pause until the next success, make one measurement: `burst` calls
// fit in `windowMs`. Calls then keep to that as a rolling window, which is safe under any kind of window. If a second
// burst is cut short, the limit refills bit by bit instead, and calls drip at the rate measured between the refusals.
// Either way a refusal bounds the estimate from one side and a success from the other.
import { after, append, type Log, reachedAt, totalWeight } from '../budget/log.js';
import type { Estimate, Pace, Pause, Run } from './types.js';

/** The windows that people set. A pause of unknown length is probed at each, counting from the run's start. */
const USUAL_WINDOWS_S = [1, 2, 5, 10, 30, 60, 90, 120, 180, 300, 600, 900, 1800, 3600];
/** Bounds this close are not worth another refusal. */
const CLOSE_ENOUGH = 1.25;
/** An estimate that a refusal has borne out is trusted for at least this long, and twice as long each time. */
const LEAST_TRUST_MS = 15_000;
const MOST_TRUST_MS = 120_000;
/** So many calls past the burst show that the limit has risen. */
const RISEN_BY = 8;

/** The window to try next: between the bounds while they are far apart, and else the one known to be long enough. */
function spanOf({ tooShortMs, windowMs }: Estimate): number {
  return windowMs > tooShortMs * CLOSE_ENOUGH ? Math.sqrt(windowMs * Math.max(tooShortMs, windowMs / 4)) : windowMs;
}

const isDueForTest = ({ heldMs, trustMs }: Estimate): boolean => heldMs >= trustMs;

/** The run that a call sent at this time belongs to. */
export function runAt({ run, estimate }: Pace, time: number): Run {
  const { burst = 0, windowMs = Infinity, drip } = estimate ?? {};
  const next = { startedAt: time, lastAt: time, served: 0 };
  if (time - run.lastAt > Math.max(2 * windowMs, burst * (drip?.gapMs ?? 0))) return next;
  const isOver = estimate && !(drip && run.follows) && time >= run.startedAt + spanOf(estimate);
  return isOver ? { ...next, follows: 'window', emptyAt: [run.lastAt, run.lastAt] } : run;
}

/** After a rest even a dripping limit takes a whole burst. */
const dripOf = ({ drip }: Estimate, { follows }: Run): Estimate['drip'] => follows && drip;

/** When the estimate lets a call start. Infinity where it waits for an answer. */
export function readyAt(pace: Pace, weight: number, flying: number, now: number): number {
  const estimate = pace.estimate!;
  const run = runAt(pace, now);
  const { burst, windowMs, log } = estimate;
  const drip = dripOf(estimate, run);
  if (drip) return drip.nextAt;
  const spanMs = spanOf(estimate);
  const counted = after(log, now - spanMs);
  const excess = totalWeight(counted) + flying + weight - Math.max(burst, weight);
  // Where a refusal is to be expected, few calls are out at a time, so that it stays one refusal.
  const isOnTrial = run.follows === 'pause' || (run.follows && spanMs < windowMs && !run.served);
  if (burst && isOnTrial && flying > run.served / 16 - weight && flying) return Infinity;
  if (!burst || excess <= 0) return now;
  if (isDueForTest(estimate)) return flying ? Infinity : now;
  return reachedAt(counted, excess) + spanMs;
}

export function noteSent(pace: Pace, weight: number, now: number): void {
  const { drip, burst = 0 } = pace.estimate ?? {};
  if (!drip) return;
  // Time spent idle has filled the limit a little.
  const savedMs = runAt(pace, now).follows ? (drip.gapMs * burst) / 4 : 0;
  drip.nextAt = Math.max(savedMs ? drip.nextAt : 0, now - savedMs) + drip.gapMs * weight;
}

export function noteSuccess(pace: Pace, weight: number, sentAt: number, now: number): void {
  const { estimate, run: previous } = pace;
  const run = pace.pause ? previous : runAt(pace, sentAt);
  pace.run = run;
  if (run !== previous) run.startedAt = now;
  run.lastAt = now;
  run.served += weight;
  if (!estimate) return;
  const drip = dripOf(estimate, run);
  const spanMs = spanOf(estimate);
  estimate.log = after(estimate.log, now - estimate.windowMs);
  append(estimate.log, now, weight, estimate.windowMs);
  if (drip) {
    estimate.heldMs += drip.gapMs * weight;
    if (isDueForTest(estimate)) drip.leastGapMs *= 0.9;
    drip.gapMs = Math.sqrt(drip.gapMs * drip.leastGapMs);
    if (drip.gapMs < 1) pace.estimate = undefined;
  } else if (run.served >= estimate.burst + RISEN_BY * weight) {
    estimate.burst = 0;
    estimate.drip = undefined;
  } else if (run !== previous && run.follows && previous.served >= estimate.burst) {
    estimate.burst &&= previous.served;
    estimate.heldMs += spanMs;
    // A shorter window has worked, so a shorter one still may.
    if (sentAt < previous.startedAt + estimate.windowMs) {
      estimate.windowMs = Math.max(spanMs, sentAt - previous.startedAt);
      estimate.tooShortMs = Math.min(estimate.tooShortMs, spanMs / 1.5);
    }
  }
}

/** The gap between calls that the server has allowed, from the last time that it had nothing left until now. */
function measuredGapMs({ served, emptyAt }: Run, now: number): number {
  const [first, last] = emptyAt ?? [now, now];
  // The last refusal may have come just before a unit was free.
  return Math.min((now - first) / served, (now - last) / Math.max(0, served - 1));
}

/** Takes in the first refusal of a pause. */
export function noteRefusal({ estimate, run }: Pace, now: number): void {
  if (!estimate) return;
  const { burst, windowMs, heldMs, trustMs } = estimate;
  const drip = dripOf(estimate, run);
  const isCutShort = !drip && run.follows && run.served < 0.8 * burst;
  const wasTest = isDueForTest(estimate) && !isCutShort && (drip || run.served >= burst);
  if (wasTest) {
    estimate.heldMs = 0;
    estimate.trustMs = Math.min(
      Math.max(2 * trustMs, LEAST_TRUST_MS, 2 * windowMs),
      Math.max(MOST_TRUST_MS, 4 * windowMs),
    );
    // It is the window that may have changed.
    if (trustMs) estimate.tooShortMs = Math.min(estimate.tooShortMs, windowMs / 1.5);
  }
  if (!drip && !isCutShort) return;
  const measuredMs = measuredGapMs(run, now);
  // A refusal at a gap that has been safe for long is noise or a new limit. Either way the estimate is open again.
  if (drip && !wasTest && heldMs && drip.gapMs < 1.05 * drip.leastGapMs) estimate.trustMs = 0;
  const leastGapMs = drip
    ? Math.max(1.1 * drip.gapMs, (measuredMs * run.served) / (run.served + 1))
    : Math.min(windowMs / burst, measuredMs);
  const gapMs = Math.min(Math.max(measuredMs, leastGapMs), windowMs);
  if (!drip) estimate.trustMs ||= Math.max(LEAST_TRUST_MS, windowMs);
  estimate.drip = { gapMs, leastGapMs: Math.min(leastGapMs, gapMs), nextAt: now };
}

/** When to ask again after a refusal that gave no time. */
export function probeAt({ estimate, run }: Pace, { startedAt, refusals }: Pause, sentAt: number, now: number): number {
  if (!run.served && !estimate) return now + 1000 * 2 ** (refusals - 1);
  const drip = estimate && dripOf(estimate, run);
  if (drip && refusals < 3) return now + drip.gapMs * refusals;
  const elapsedMs = sentAt - run.startedAt;
  if (estimate && !drip) {
    estimate.tooShortMs = Math.max(estimate.tooShortMs, elapsedMs);
    const at = run.startedAt + spanOf(estimate);
    if (at > now) return at;
  }
  const usualS = USUAL_WINDOWS_S.find((seconds) => run.startedAt + seconds * 1000 > now) ?? Infinity;
  // After a long run, its start says little about the window.
  return Math.min(run.startedAt + usualS * 1000, now + Math.min(Math.max(1000, 4 * (now - startedAt)), 900_000));
}

/** Takes in the success that ends a pause. `sentAt` is when that call left. */
export function noteRecovery(
  pace: Pace,
  { startedAt, refusedAt, isAnnounced }: Pause,
  sentAt: number,
  now: number,
): void {
  const { run, estimate, endsAt } = pace;
  pace.run = { startedAt: now, lastAt: now, served: 0, follows: 'pause', emptyAt: [startedAt, refusedAt] };
  const fitsAt = Math.min(sentAt, endsAt);
  const drip = estimate && dripOf(estimate, run);
  // A dripping limit never needs a long pause.
  if (!run.served || (drip && fitsAt - startedAt <= 4 * drip.gapMs + 1000)) {
    if (drip) drip.nextAt = sentAt + drip.gapMs;
    return;
  }
  const windowMs = Math.max(1, fitsAt - run.startedAt);
  const refusedMs = Math.max(refusedAt - run.startedAt, estimate?.tooShortMs ?? 0);
  const log: Log = [];
  for (let part = 0; part < 8; part++)
    append(log, run.startedAt + ((run.lastAt - run.startedAt) * part) / 7, run.served / 8, windowMs);
  pace.estimate = {
    heldMs: 0,
    trustMs: 0,
    ...estimate,
    burst: run.served,
    windowMs,
    tooShortMs: isAnnounced ? windowMs : Math.min(refusedMs, windowMs),
    log,
    drip: drip ? undefined : estimate?.drip,
  };
}
