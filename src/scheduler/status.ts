import { copyOf } from '../common/copy.js';
import { type Budget, createBudget, type Wait, type WaitReason } from './budget/record.js';
import { advance } from './budget/time.js';

export interface Waiting {
  /** Why a call made now would wait. */
  reason?: WaitReason;
  /** For how long, and until when in epoch milliseconds, where time is what it waits for. */
  waitMs?: number;
  until?: number;
}

/** A copy of a record, brought up to the present. Its owners and learned limits are the record's own, to be read only. */
export function presentOf(stored: Budget = createBudget(Date.now())): Budget {
  const { owners, limits, ...rest } = stored;
  const budget = { ...copyOf(rest), owners: { ...owners }, limits };
  advance(budget, { wall: Date.now() }, 0);
  return budget;
}

export function waitingFor(wait: Wait | undefined, budget: Budget): Waiting {
  if (!wait) return {};
  const waitMs = wait.until - budget.now;
  return { reason: wait.reason, ...(waitMs < Infinity && !wait.isUntimed && { waitMs, until: budget.wall + waitMs }) };
}
