import { advanceRates, meterEmptyAt, shiftShortMeters } from './rates.js';
import type { Budget } from './record.js';

interface ClockReading {
  wall: number;
  /** The page that read it, and its monotonic clock. Missing when the time comes from a server. */
  page?: string;
  monotonic?: number;
}

/** The two clocks may drift apart by this much between updates without its being a jump. */
const DRIFT_MS = 1000;
const PRUNE_EVERY_MS = 5000;
/** How long an empty meter is kept. */
const MEMORY_MS = 300_000;
const MOST_PAGES = 100;

function jumpSince(budget: Budget, { wall, page, monotonic = 0 }: ClockReading, sleptMs: number): number {
  if (!page) return 0;
  const offset = wall - monotonic;
  const drift = offset - (budget.clockOffsets[page] ?? offset);
  const jumpMs = drift < -DRIFT_MS || drift > DRIFT_MS + sleptMs ? drift : 0;
  // Other pages forget their offsets, so that a jump is allowed for once.
  if (jumpMs || wall < budget.wall) budget.clockOffsets = {};
  budget.clockOffsets[page] = offset;
  return jumpMs;
}

function dropEmptyMeters({ inTransit, meters, now }: Budget): void {
  // Calls in transit have yet to be counted on them.
  if (inTransit.length) return;
  for (const [key, meter] of Object.entries(meters)) {
    if (meterEmptyAt(meter) + MEMORY_MS < now) delete meters[key];
  }
}

/**
 * Brings the budget up to the present. The wall clock can jump and the monotonic one can stop in sleep, so
 * both are read. `sleptMs` is time that a timer vouches for.
 */
export function advance(budget: Budget, clock: ClockReading, sleptMs: number): void {
  const jumpMs = jumpSince(budget, clock, sleptMs);
  const elapsedMs = Math.max(0, clock.wall - budget.wall - Math.min(0, Math.ceil(jumpMs)));
  if (jumpMs > 0) shiftShortMeters(budget, Math.min(Math.round(jumpMs), elapsedMs));
  budget.wall = clock.wall;
  budget.now += elapsedMs;
  advanceRates(budget);

  const { now } = budget;
  if (now - budget.prunedAt < PRUNE_EVERY_MS) return;
  budget.prunedAt = now;
  dropEmptyMeters(budget);
  if (Object.keys(budget.clockOffsets).length > MOST_PAGES) budget.clockOffsets = {};
}

/** How much longer the record matters. */
export const timeLeft = (budget: Budget): number => budget.wall + lifetimeOf(budget) - Date.now();

/** How long after its last update the record still matters. */
export function lifetimeOf(budget: Budget): number {
  const ends = [
    ...Object.values(budget.meters).map((meter) => budget.now + meter.spanMs),
    ...Object.values(budget.owners).map((owner) => owner.aliveUntil),
    budget.limits?.keepUntil ?? budget.now,
    budget.nextStartAt ?? budget.now,
  ];
  return Math.ceil(Math.max(budget.now, ...ends) - budget.now) + PRUNE_EVERY_MS;
}
