import { DEFAULT_CONCURRENCY } from '../../rules/jobs.js';
import type { Outcome } from '../../rules/outcome.js';
import { LONG_MEMORY_MS } from '../lists.js';

/** What `concurrency: 'auto'` has found. */
export interface Width {
  calls: number;
  /** The least load at which the origin struggled, and until when that counts. */
  tooMany: number;
  tooManyUntil: number;
  /** Mean time to an answer under little load, and of late. */
  quietMs: number;
  recentMs: number;
  keepUntil: number;
}

export function createWidth(tookMs: number): Width {
  return { calls: DEFAULT_CONCURRENCY, tooMany: 0, tooManyUntil: 0, quietMs: tookMs, recentMs: tookMs, keepUntil: 0 };
}

/**
 * Each good answer under load adds a slot, which doubles the width in a round. Trouble halves it, and
 * keeps it under that load for a minute. Returns true if the width alone can explain the trouble.
 */
export function learnWidth(
  learned: { width?: Width | undefined },
  load: number,
  { kind, tookMs = 0 }: Outcome,
  now: number,
): boolean {
  learned.width ??= createWidth(tookMs);
  const { width } = learned;
  const isWide = load > DEFAULT_CONCURRENCY;
  const isTrouble = kind !== 'answered';
  width.keepUntil = now + LONG_MEMORY_MS;
  if (!isTrouble) {
    width.recentMs += (tookMs - width.recentMs) / 8;
    if (!isWide) width.quietMs += (tookMs - width.quietMs) / 4;
  }
  const tooMany = now < width.tooManyUntil ? width.tooMany : Infinity;
  const isSlowing = Math.min(tookMs, width.recentMs) > 2 * width.quietMs + 100;
  const tooManyMs = 60_000;
  const widest = 256;
  if (!isWide && isTrouble) width.calls = Math.min(width.calls, Math.max(2, load / 2));
  // Trouble under little load is often chance, so the width comes back by a slot in each round.
  else if (!isWide && width.calls < DEFAULT_CONCURRENCY) width.calls += 1 / width.calls;
  else if (isWide && (isTrouble || isSlowing)) {
    width.tooMany = Math.min(tooMany, load);
    width.tooManyUntil = now + tooManyMs;
    width.calls = Math.max(DEFAULT_CONCURRENCY, Math.min(width.calls, Math.floor(load / 2)));
  } else if (3 * load > width.calls && width.calls + 1 <= Math.min(widest, 0.75 * tooMany)) width.calls++;
  return isWide && isTrouble;
}
