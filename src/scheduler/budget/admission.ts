import type { Standing } from '../standing.js';
import { count, type RateRule, rateReadyAt, settleRates } from './rates.js';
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
  const { inTransit, now } = budget;
  const dueAt = now + transitMs;
  if (rules.minInterval) budget.nextStartAt = now + rules.minInterval;
  // The meters count it when it ends, or at `dueAt` if that is sooner.
  const last = inTransit.at(-1);
  if (dueAt <= now) count(budget, dueAt, weight);
  else if (last && last[0] >= dueAt) last[1] += weight;
  else inTransit.push([dueAt, weight]);
  return { weight, standing, sentAt: now, dueAt, isOver: false };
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
