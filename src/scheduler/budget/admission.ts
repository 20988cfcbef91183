import type { Standing } from '../standing.js';
import { type RateRule, rateReadyAt, settleRates, spendRates } from './rates.js';
import { type Budget, type Ending, type Lease, laterWait, type Wait } from './record.js';

/** The limits that the user set. Nothing that a server says can lift them. */
export interface Rules {
  rate: RateRule[];
  minInterval: number;
}

/** What the user's rates hold against a call, and against every call behind it. */
export function rateWait(budget: Budget, rules: Rules, weight: number): Wait | undefined {
  const { now, nextStartAt = now } = budget;
  let wait: Wait | undefined;
  if (rules.minInterval && nextStartAt > now) {
    // It may have been set under a longer interval.
    budget.nextStartAt = Math.min(nextStartAt, now + rules.minInterval);
    wait = { reason: 'min-interval', until: budget.nextStartAt };
  }
  for (const rule of rules.rate) {
    const until = rateReadyAt(budget, rule, weight);
    if (until > now) wait = laterWait(wait, { reason: 'rate', until });
  }
  return wait;
}

export const setsRates = (rules: Rules): boolean => !!(rules.rate.length || rules.minInterval);

/** Whether a rate or an interval counts the work that starts. */
export const hasRates = (budget: Budget): boolean => !!(budget.nextStartAt || Object.keys(budget.meters).length);

/** Charges work to every configured limit at once. `transitMs` is how long it may take to reach a server. */
export function admit(budget: Budget, rules: Rules, weight: number, standing: Standing, transitMs: number): Lease {
  const { now } = budget;
  const lease = { weight, standing, sentAt: now, dueAt: now + transitMs, isOver: false };
  if (rules.minInterval) budget.nextStartAt = now + rules.minInterval;
  spendRates(budget, lease);
  return lease;
}

/** Charges work that started without the store, as if it started now. */
export function charge(budget: Budget, rules: Rules, lease: Lease): void {
  // Asking sets up the rates' meters.
  rateWait(budget, rules, lease.weight);
  const { sentAt, dueAt } = admit(budget, rules, lease.weight, lease.standing, lease.dueAt - lease.sentAt);
  lease.sentAt = sentAt;
  lease.dueAt = dueAt;
}

/** Tells the configured limits how the work ended. */
export function settle(budget: Budget, rules: Rules, lease: Lease, ending: Ending): void {
  const unsent = ending.kind === 'unsent';
  // An aborted request may still be on its way.
  if (ending.kind !== 'unknown') settleRates(budget, lease, unsent);
  if (unsent && budget.nextStartAt === lease.sentAt + rules.minInterval) budget.nextStartAt = undefined;
}
