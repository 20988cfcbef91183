import { configuredHold, learnedHold, type Rules } from './budget/admission.js';
import { findPool } from './budget/quotas.js';
import { type Budget, createBudget, type Draw, type Hold, laterHold, type WaitReason } from './budget/record.js';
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

export function waitingFor(hold: Hold | undefined, { now, wall }: Budget): Waiting {
  if (!hold) return {};
  const waitMs = hold.until - now;
  return { reason: hold.reason, ...(waitMs < Infinity && { waitMs, until: wall + waitMs }) };
}

export function outlookOf(stored: Budget | undefined, rules: Rules, draw: Draw): Outlook {
  const budget = presentOf(stored);
  const { now, wall } = budget;
  const quotas = Object.values(findPool(budget, draw)?.quotas ?? {})
    .filter(({ resetAt }) => resetAt > now)
    .map(({ limit, remaining, resetAt }) => ({ limit, remaining, resetAt: wall + resetAt - now }));
  const learned = learnedHold(budget, draw);
  const configured = configuredHold(budget, rules, draw.weight);
  const hold = configured?.until === Infinity ? (learned ?? configured) : laterHold(learned, configured);
  return { quotas, ...waitingFor(hold, budget) };
}
