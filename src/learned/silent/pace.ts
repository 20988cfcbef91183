// A pace is the measured size of a limit that shows only by refusing. This file alone changes one.

import { remove } from '../../common/remove.js';
import { after, append, type Log, ROUNDING, reachedAt, totalWeight } from '../../scheduler/budget/log.js';
import { createLimit, type Kept, LONG_MEMORY_MS, markUsed } from '../lists.js';
import { endOf } from '../served.js';
import type { Flight } from '../target.js';
import { type Expectation, keepsFailing, type Pause } from './pause.js';
import { type Reach, widen } from './reach.js';

export interface Pace extends Kept, Reach {
  /** So much weight fits in a window of this length. */
  burst: number;
  windowMs: number;
  /** The successes of the last window. */
  log: Log;
  /** Set for a limit that refills bit by bit. */
  gap?: Gap | undefined;
  /** The first and the last refusal of the last pause, when the limit had nothing left. Undefined after a rest. */
  emptyAt?: [first: number, last: number] | undefined;
  /** The weight served since then. After a rest it counts from the end of the first burst. */
  streak: number;
  /** After a pause, one more call may be in flight for each so many successes. */
  caution: number;
  /** The weight that it may let through before a call goes early to test it. Below zero, the tests that were served. */
  credit: number;
  /** False for one that failures have shown only once. It slows the restart, and holds nothing else. */
  isProven: boolean;
}

interface Gap {
  ms: number;
  /** It shrinks as calls are served, to find a limit that is faster than measured: to half after this many. */
  halvedAfter: number;
  /** When the next call fits. */
  nextAt: number;
}

const MOST_CAUTION = 16;

/** After a rest any limit is full again. */
export const hasRested = (pace: Pace, now: number): boolean =>
  now - endOf(pace.log) > 2 * Math.max(pace.windowMs, pace.burst * (pace.gap?.ms ?? 0));

function noteRest(pace: Pace, now: number): void {
  if (!hasRested(pace, now)) return;
  pace.emptyAt = undefined;
  pace.streak = -pace.burst;
}

const gapMsOf = (pace: Pace, gap: Gap): number => gap.ms / (1 + (Math.max(0, pace.streak) / gap.halvedAfter) ** 2);

/** When a call of this weight fits the pace, beside the weight in flight. Infinity if only an answer can make room. */
export function fitsAt(pace: Pace, weight: number, flying: number, now: number): number {
  const load = flying + Math.min(weight, pace.burst);
  const counted = after(pace.log, now - pace.windowMs);
  const excess = totalWeight(counted) + load - pace.burst;
  const byWindow = excess > ROUNDING ? reachedAt(counted, excess) + pace.windowMs : now;
  const isFirstBurst = hasRested(pace, now) || (!pace.emptyAt && pace.streak <= 0);
  if (!pace.gap || isFirstBurst) return byWindow;
  return Math.max(pace.gap.nextAt, now - (pace.burst - 1) * pace.gap.ms) + (load - 1) * gapMsOf(pace, pace.gap);
}

function trust(pace: Pace, now: number): void {
  // A pace that a refusal has borne out is tested again after three windows, or this long.
  const leastTrustMs = 30_000;
  pace.credit = pace.burst * Math.max(3, leastTrustMs / pace.windowMs);
  pace.keepUntil = now + LONG_MEMORY_MS;
}

export function noteServed(paces: Pace[], pace: Pace, { weight, sentAt }: Flight, now: number): void {
  noteRest(pace, sentAt);
  const { gap, windowMs, burst, credit } = pace;
  const wasEarly = fitsAt(pace, weight, 0, sentAt) > now + (gap ? gap.ms / 2 : 0);
  if (wasEarly) pace.credit = Math.min(0, credit) - weight;
  else if (!gap && credit > 0) pace.credit = Math.max(0, credit - weight);
  if (gap) gap.nextAt = Math.max(gap.nextAt, sentAt - (burst - 1) * gap.ms) + weight * gapMsOf(pace, gap);
  pace.streak += weight;
  pace.log = after(pace.log, now - windowMs);
  append(pace.log, now, weight, windowMs);
  // So many served tests show that a pace is wrong.
  const mostServedTests = 8;
  if (pace.credit <= -mostServedTests) remove(paces, pace);
}

function nextGap(pace: Pace, [first, last]: [number, number], now: number): Gap {
  const { streak, gap, burst, windowMs } = pace;
  // Between two moments when a limit had nothing left, it served what it refilled. The last refusal may have come just
  // before a unit was free.
  const measuredMs = 1.05 * Math.min((now - first) / streak, (now - last) / Math.max(0, streak - 1));
  // Idle time makes a measurement too long, and so does another device that takes the free units.
  const ms = Math.min(1.1 * windowMs, gap ? 2 * gap.ms : Infinity, measuredMs);
  // The first gap halves after so many calls. Each later one lasts four times as long, up to the second figure.
  const firstHalvedAfter = 18;
  const lastHalvedAfter = 200;
  if (!gap) return { ms, halvedAfter: firstHalvedAfter, nextAt: now };
  // The last measurement weighs as much as this many calls.
  const known = gap.halvedAfter / 10;
  return {
    // A limit that saves nothing up shows with each success that a gap works.
    ms: burst <= 1 ? 1.15 * gapMsOf(pace, gap) : (ms * streak + gap.ms * known) / (streak + known),
    halvedAfter: Math.min(4 * gap.halvedAfter, lastHalvedAfter),
    nextAt: now,
  };
}

/** Corrects the pace by the first refusal of a pause, which came after this much weight in one window. */
function correct(pace: Pace, flight: Flight, runWeight: number, now: number): void {
  noteRest(pace, flight.sentAt);
  const { emptyAt, streak, burst, windowMs, gap } = pace;
  const wasTest = fitsAt(pace, flight.weight, 0, flight.sentAt) > now;
  const served = Math.min(runWeight, emptyAt && !wasTest ? streak : Infinity);
  const isRefusedSoon = now - (emptyAt?.[0] ?? 0) < windowMs / 2;
  // A burst that gets less than this share through has met a limit that refills bit by bit.
  const wholeBurst = 0.8;
  const isCutShort = served < wholeBurst * burst || burst <= 1 || isRefusedSoon;
  if (gap || isCutShort) {
    if (emptyAt) pace.gap = nextGap(pace, emptyAt, now);
  } else {
    pace.burst = runWeight;
    // The burst has held for a while, but the window may be shorter than was measured.
    if (wasTest && (streak > 2 * burst || windowMs > 60_000)) pace.windowMs *= 2 / 3;
  }
  // A restart that is refused this soon was too fast.
  if (streak < 10 * pace.caution) pace.caution = Math.min(MOST_CAUTION, 2 * pace.caution);
  if (pace.isProven) trust(pace, now);
}

/** Takes in a refusal, and says what the pace makes of it. `pausedAt` is undefined for the first of a pause. */
export function noteRefused(pace: Pace, flight: Flight, pausedAt: number | undefined, now: number): Expectation {
  const run = after(pace.log, flight.sentAt - pace.windowMs);
  if (pausedAt === undefined) correct(pace, flight, totalWeight(run), now);
  const { gap } = pace;
  if (gap) {
    // Each wait doubles the pause, but it may be a window after all, so one call asks where that would end.
    const byGap = Math.max(now + Math.max(gap.ms / 2, now - (pausedAt ?? now)), endOf(pace.log) + gap.ms);
    const windowEndsAt = (pace.emptyAt ? (run[0]?.[0] ?? 0) : 0) + pace.windowMs;
    gap.nextAt = pausedAt && windowEndsAt > now + gap.ms ? Math.min(byGap, windowEndsAt) : byGap;
  }
  pace.endsAt = now;
  return pace.isProven ? { run, fitsAt: fitsAt(pace, flight.weight, 0, now), routes: pace.routes } : { run };
}

export function createPace(pause: Pause, windowMs: number): Pace {
  const burst = totalWeight(pause.run);
  // A window up to this long has no time for a slow restart.
  const shortWindowMs = 2000;
  const isShort = windowMs <= shortWindowMs;
  return {
    ...createLimit(pause.bucket, 0),
    routes: [],
    identities: [],
    burst,
    windowMs,
    log: [],
    streak: 0,
    caution: isShort ? 1 : MOST_CAUTION,
    // A test would cost a short window more than it could gain, unless the burst is small.
    credit: isShort && burst >= 10 ? 4 * burst : 0,
    isProven: false,
  };
}

/** Takes in a pause that a call sent at this time has ended. */
export function notePause(paces: Pace[], known: Pace | undefined, pause: Pause, sentAt: number, now: number): void {
  const { kind, run, startedAt, refusedAt, endsAt } = pause;
  const openedAt = run[0]?.[0];
  const freedAt = kind === 'ordered' ? Math.min(sentAt, endsAt) : sentAt;
  // An untimed pause that is shorter and has fewer refusals may be chance.
  const leastPauseMs = 500;
  const leastRefusals = 4;
  const showsLimit =
    kind === 'ordered' ||
    (kind === 'untimed' && (pause.refusals >= leastRefusals || sentAt >= startedAt + leastPauseMs)) ||
    (kind === 'failing' && keepsFailing(pause));
  // The window that the pause has measured, if any. `Retry-After` is rounded up to a second.
  const windowMs = openedAt && showsLimit ? Math.max(1, Math.floor((freedAt - openedAt) / 1000)) * 1000 : 0;
  if (!known && !windowMs) return;
  const pace = known ?? createPace(pause, windowMs);
  const { gap } = pace;
  if (windowMs) {
    if (!gap) {
      pace.burst = totalWeight(run);
      pace.windowMs = Math.max(windowMs, pace.windowMs);
      pace.log = run;
    }
    if (known && !known.isProven) trust(pace, now);
    pace.isProven ||= kind !== 'failing' || !!known;
    const unprovenMemoryMs = 60_000;
    pace.keepUntil = now + (pace.isProven ? LONG_MEMORY_MS : unprovenMemoryMs);
  }
  if (gap) gap.nextAt = sentAt;
  // The server has said when the next call fits.
  if (gap && kind === 'ordered') gap.ms = Math.min(gap.ms, 2 * (endsAt - endOf(pace.log)));
  widen(pace, pause.routes, pause.identities);
  pace.emptyAt = [startedAt, refusedAt];
  pace.streak = 0;
  markUsed(paces, pace, now);
}
