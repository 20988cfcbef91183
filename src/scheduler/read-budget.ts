import { attempt } from '../common/attempt.js';
import { type Budget, createBudget } from './budget/record.js';
import { inherit } from './learned/inherit.js';

function isShapedLike(value: unknown, model: unknown): boolean {
  if (typeof model === 'number') return Number.isFinite(value);
  return (
    !!value &&
    typeof value === 'object' &&
    Object.entries(model as object).every(([key, part]) => isShapedLike((value as never)[key], part))
  );
}

/** A stored record, or undefined for junk and for other versions. */
export function readBudget(stored: unknown): Budget | undefined {
  if (!isShapedLike(stored, createBudget(0))) return;
  const budget = stored as Budget;
  if (budget.version !== 1) return;
  if (!budget.learned) attempt(() => inherit(budget));
  return budget;
}
