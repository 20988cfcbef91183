import { type Rules, rateWait } from './budget/admission.js';
import { learnedWait } from './budget/learned.js';
import { type Concurrency, concurrencyWait } from './budget/overload.js';
import { findPool } from './budget/quotas.js';
import { type Budget, createBudget, laterWait, type Target, type Wait, type WaitReason } from './budget/record.js';
import { advance } from './budget/time.js';

export interface Waiting {
  /** Why a call made now would wait. */
  reason?: WaitReason;
  /** For how long, and until when in epoch milliseconds, where time is what it waits for. */
  waitMs?: number;
  until?: number;
}

/** What a request made now would meet. */
export interface Outlook extends Waiting {
  /** What the server has announced. */
  quotas: { limit: number | undefined; remaining: number; resetAt: number }[];
}

/** A copy of a record, brought up to the present. */
export function presentOf(stored: Budget | undefined): Budget {
  const wall = Date.now();
  const budget = stored ? structuredClone(stored) : createBudget(wall);
  advance(budget, { wall }, 0);
  return budget;
}

export function waitingFor(wait: Wait | undefined, { now, wall }: Budget): Waiting {
  if (!wait) return {};
  const waitMs = wait.until - now;
  return { reason: wait.reason, ...(waitMs < Infinity && { waitMs, until: wall + waitMs }) };
}

export function outlookOf(
  stored: Budget | undefined,
  rules: Rules & { concurrency?: Concurrency },
  target: Target,
): Outlook {
  const budget = presentOf(stored);
  const { now, wall } = budget;
  const quotas = Object.values(findPool(budget, target)?.quotas ?? {})
    .filter(({ resetAt }) => resetAt > now)
    .map(({ limit, remaining, resetAt }) => ({ limit, remaining, resetAt: wall + resetAt - now }));
  const learned = learnedWait(budget, target);
  const configured = rateWait(budget, rules, target.weight) ?? concurrencyWait(budget, rules.concurrency);
  const wait = configured?.until === Infinity ? (learned ?? configured) : laterWait(learned, configured);
  return { quotas, ...waitingFor(wait, budget) };
}
