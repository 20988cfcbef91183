import { attempt } from '../common/attempt.js';
import { fields, mapOf, number, optional, text } from '../common/shape.js';
import { inherit } from '../learned/inherit.js';
import { isFlight, isLearned } from '../learned/shape.js';
import { isLog } from '../scheduler/budget/log.js';
import type { Budget } from '../scheduler/budget/record.js';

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
  paces: fields({}),
  pools: fields({}),
  routes: fields({}),
});

/** A stored record, or undefined for other versions and for one that is damaged anywhere. */
export function readBudget(stored: unknown): Budget | undefined {
  return attempt(() => {
    if (!isBudget(stored)) return;
    const budget = stored as Budget;
    inherit(budget);
    return optional(isLearned)(budget.limits) ? budget : undefined;
  });
}
