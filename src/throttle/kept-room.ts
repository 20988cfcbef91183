// A job leaves room for lone calls, under every limit whose size is known.
import type { Call } from '../call/call.js';
import { learnedAllowances } from '../learned/allowances.js';
import { peekLearned } from '../learned/record.js';
import type { Target } from '../learned/target.js';
import { isJob } from '../rules/jobs.js';
import type { Rules } from '../scheduler/budget/admission.js';
import { type Allowance, lastStartAt, rateAllowances } from '../scheduler/budget/allowance.js';
import { type Budget, laterWait, type Wait } from '../scheduler/budget/record.js';

export const madeAtOf = ({ now }: Budget, call: Call): number => now - (performance.now() - call.madeAt);

export const allowancesFor = (budget: Budget, rules: Rules, target: Target): Allowance[] => [
  ...rateAllowances(budget, rules),
  ...learnedAllowances(budget, target),
];

/** A marked job always leaves room. A burst, which somebody may wait for, leaves less, once a lone call has come. */
export function keptShareOf(budget: Budget, call: Call): number {
  if (call.settings.background) return 0.2;
  return isJob(call) && (peekLearned(budget)?.loneAt ?? 0) > madeAtOf(budget, call) ? 0.15 : 0;
}

/** How long it is until the last of this weight has started, if it is made of calls like this one. */
export function allowanceWait(budget: Budget, allowances: Allowance[], call: Call, weight: number): Wait | undefined {
  const { now } = budget;
  const waits = allowances.map((allowance): Wait => {
    // A burst would be rejected before such a quota came back, so it takes what there is.
    const isOutOfReach = allowance.reason === 'server-quota' && allowance.spanMs > call.settings.maxPause;
    return {
      reason: allowance.reason,
      until: lastStartAt(allowance, weight, isOutOfReach ? 0 : keptShareOf(budget, call), now),
    };
  });
  return waits.filter(({ until }) => until > now).reduce(laterWait, undefined);
}
