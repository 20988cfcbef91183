import { count } from './rates.js';
import type { Budget } from './record.js';

interface ClockReading {
  wall: number;
  /** The page that read it, and its monotonic clock. Missing when the time comes from a server. */
  page?: string;
  monotonic?: number;
}

const PRUNE_EVERY_MS = 5000;

/**
 * Brings the budget up to the present. The wall clock can jump and the monotonic one can stop in sleep, so
 * both are read. `sleptMs` is time that a timer vouches for.
 */
export function advance(budget: Budget, { wall, page, monotonic = 0 }: ClockReading, sleptMs: number): void {
  const { inTransit, meters } = budget;
  let jumpMs = 0;
  if (page) {
    // The two clocks may drift apart by this much between updates without its being a jump.
    const mostDriftMs = 1000;
    const offset = wall - monotonic;
    const drift = offset - (budget.clockOffsets[page] ?? offset);
    if (drift < -mostDriftMs || drift > mostDriftMs + sleptMs) jumpMs = drift;
    // Other pages forget their offsets, so that a jump is allowed for once.
    if (jumpMs || wall < budget.wall) budget.clockOffsets = {};
    budget.clockOffsets[page] = offset;
  }
  const elapsedMs = Math.max(0, wall - budget.wall - Math.min(0, Math.ceil(jumpMs)));
  if (jumpMs > 0) {
    // Short windows stay as they were across a jump, which may not have been a sleep.
    const shiftMs = Math.min(Math.round(jumpMs), elapsedMs);
    for (const entry of inTransit) entry[0] += shiftMs;
    for (const meter of Object.values(meters)) {
      if (meter.spanMs > 60_000) continue;
      meter.fullAt += shiftMs;
      for (const entry of meter.log) entry[0] += shiftMs;
    }
  }
  budget.wall = wall;
  budget.now += elapsedMs;
  const { now } = budget;
  // The calls that must have arrived by now are counted, and what has left each window is dropped.
  while (inTransit[0] && inTransit[0][0] <= now) count(budget, ...inTransit.shift()!);
  for (const { log, spanMs } of Object.values(meters)) {
    while (log[0] && log[0][0] + spanMs <= now) log.shift();
  }

  if (now - budget.prunedAt < PRUNE_EVERY_MS) return;
  budget.prunedAt = now;
  const keepEmptyMs = 300_000;
  for (const [key, { fullAt, log, spanMs }] of Object.entries(meters)) {
    const emptyAt = Math.max(fullAt, (log.at(-1)?.[0] ?? -Infinity) + spanMs);
    // Calls in transit have yet to be counted on it.
    if (!inTransit.length && emptyAt + keepEmptyMs < now) delete meters[key];
  }
  const mostPages = 100;
  if (Object.keys(budget.clockOffsets).length > mostPages) budget.clockOffsets = {};
}

/** How much longer the record matters, from this time on the wall clock. */
export function timeLeft({ meters, owners, limits, now, nextStartAt, wall }: Budget, from = Date.now()): number {
  const endsAt = Math.max(
    now,
    nextStartAt ?? now,
    limits?.keepUntil ?? now,
    ...Object.values(meters).map((meter) => now + meter.spanMs),
    ...Object.values(owners).map((owner) => owner.aliveUntil),
  );
  return wall - from + Math.ceil(endsAt - now) + PRUNE_EVERY_MS;
}

/** How long after its last update the record still matters. */
export const lifetimeOf = (budget: Budget): number => timeLeft(budget, budget.wall);
