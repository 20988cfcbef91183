import { totalWeight } from '../scheduler/budget/log.js';
import type { QuotaMeter } from '../scheduler/budget/rates.js';
import type { Budget } from '../scheduler/budget/record.js';

const CENTURY_MS = 100 * 365 * 24 * 3_600_000;

/** A fixed window that does not end. As a meter it is counted, kept and restored as the rates are. */
function quotaMeter({ meters, now }: Budget): QuotaMeter {
  meters.quota ??= { kind: 'fixed', spanMs: CENTURY_MS, tokenMs: 1, fullAt: 0, log: [] };
  // An empty meter would be pruned, with its top-ups.
  if (!meters.quota.log.length) meters.quota.log.push([now, 0]);
  return meters.quota;
}

export function quotaLeft(budget: Budget, quota: number): number {
  if (quota === Infinity) return quota;
  const { added = 0, removed = 0, log } = quotaMeter(budget);
  return quota + added - removed - totalWeight(log);
}

export function addToQuota(budget: Budget, amount: number): void {
  const meter = quotaMeter(budget);
  const total = amount < 0 ? 'removed' : 'added';
  meter[total] = (meter[total] ?? 0) + Math.abs(amount);
}
