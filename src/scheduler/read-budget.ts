import { fields, mapOf, number, optional, text } from '../common/shape.js';
import { isLog } from './budget/log.js';
import type { Budget } from './budget/record.js';
import { inherit } from './learned/inherit.js';
import { isFlight, isLearned } from './learned/shape.js';

const isBudget = fields({
  version: (version) => version === 1,
  now: number,
  wall: number,
  clockOffsets: mapOf(number),
  prunedAt: number,
  nextStartAt: optional(number),
  inTransit: isLog,
  meters: mapOf(
    fields({
      kind: text,
      spanMs: number,
      tokenMs: number,
      fullAt: number,
      log: isLog,
      added: optional(number),
      removed: optional(number),
    }),
  ),
  owners: mapOf(
    fields({
      aliveUntil: number,
      running: number,
      extraWeight: optional(number),
      draws: mapOf(isFlight),
      claims: fields({}),
    }),
  ),
  turns: mapOf(fields({ since: number, calledAt: optional(number), aliveUntil: optional(number) })),
  learned: optional(isLearned),
  ceiling: optional(fields({ calls: number, loweredAt: number })),
  paces: mapOf(fields({ pausedUntil: number })),
  pools: mapOf(
    fields({
      quotas: mapOf(
        fields({ limit: optional(number), remaining: number, resetAt: number, top: number, answered: number }),
      ),
    }),
  ),
  routes: mapOf(text),
});

/** A stored record, or undefined for other versions and for one that is damaged anywhere. */
export function readBudget(stored: unknown): Budget | undefined {
  if (!isBudget(stored)) return;
  const budget = stored as Budget;
  if (!budget.learned) inherit(budget);
  return budget;
}
