import { copyOf } from '../common/copy.js';
import { remove } from '../common/remove.js';
import { type Kept, markUsed } from '../learned/lists.js';
import { LISTS, learnedOf, peekLearned, prune } from '../learned/record.js';
import { type QuotaMeter, spentOn } from '../scheduler/budget/rates.js';
import type { Budget } from '../scheduler/budget/record.js';
import { advance } from '../scheduler/budget/time.js';
import { presentOf } from '../scheduler/status.js';

/** The others could not renew their slots during the outage, so they get this long to do so. */
const RENEWAL_MS = 2000;

function mergeTopUps(one: QuotaMeter, other: QuotaMeter): void {
  for (const total of ['added', 'removed'] as const) {
    const higher = Math.max(one[total] ?? 0, other[total] ?? 0);
    if (higher) one[total] = other[total] = higher;
  }
}

function restoreLearned(budget: Budget, copy: Budget): void {
  const known = peekLearned(copy);
  if (!known) return;
  const learned = learnedOf(budget);
  for (const name of LISTS) {
    const list: Kept[] = learned[name];
    for (const limit of known[name]) {
      const theirs = list.find((each) => each.id === limit.id);
      if (limit.endsAt <= Math.max(budget.now, theirs?.endsAt ?? 0)) continue;
      remove(list, theirs);
      markUsed(list, copyOf(limit), budget.now);
    }
  }
  prune(learned, budget.now);
}

/**
 * Adds what this process knows to a record that lacks it, because Redis lost the record or was out of reach. The two
 * overlap, so each rate keeps the higher count and each pause the later end.
 */
export function restore(stored: Budget | undefined, copy: Budget, wall: number): Budget {
  const known = { ...presentOf(copy), wall, clockOffsets: {} };
  if (!stored) return known;
  advance(stored, { wall }, 0);
  const shiftMs = stored.now - known.now;
  for (const [key, meter] of Object.entries(known.meters)) {
    const theirs = stored.meters[key];
    if (theirs) mergeTopUps(theirs, meter);
    if (theirs && spentOn(theirs, stored.now) >= spentOn(meter, known.now)) continue;
    meter.fullAt += shiftMs;
    for (const entry of meter.log) entry[0] += shiftMs;
    stored.meters[key] = meter;
  }
  if (known.nextStartAt) stored.nextStartAt = Math.max(stored.nextStartAt ?? 0, known.nextStartAt + shiftMs);
  for (const owner of Object.values(stored.owners)) owner.aliveUntil = stored.now + RENEWAL_MS;
  restoreLearned(stored, known);
  return stored;
}
