import { configuredHold, learnedHold, type Rules } from './budget/admission.js';
import { findPool } from './budget/quotas.js';
import { type Budget, createBudget, type Draw, laterHold, type WaitReason } from './budget/record.js';
import { advance } from './budget/time.js';

/** What a call made now would meet. */
export interface Outlook {
  /** Why it would wait. */
  reason?: WaitReason;
  /** For how long, and until when in epoch milliseconds, where time is what it waits for. */
  waitMs?: number;
  until?: number;
  /** What the server has announced. */
  quotas: { limit: number | undefined; remaining: number; resetAt: number }[];
}

export function outlookOf(stored: Budget | undefined, rules: Rules, draw: Draw, wall: number): Outlook {
  const budget = stored ? structuredClone(stored) : createBudget(wall);
  advance(budget, { wall }, 0);
  const quotas = Object.values(findPool(budget, draw)?.quotas ?? {})
    .filter(({ resetAt }) => resetAt > budget.now)
    .map(({ limit, remaining, resetAt }) => ({
      limit,
      remaining,
      resetAt: wall + resetAt - budget.now,
    }));
  const learned = learnedHold(budget, draw);
  const configured = configuredHold(budget, rules, draw.weight);
  const hold = configured?.until === Infinity ? (learned ?? configured) : laterHold(learned, configured);
  if (!hold) return { quotas };
  const waitMs = hold.until - budget.now;
  return {
    quotas,
    reason: hold.reason,
    ...(waitMs < Infinity && { waitMs, until: wall + waitMs }),
  };
}
