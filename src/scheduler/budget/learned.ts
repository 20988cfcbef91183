import { learnOverload } from './overload.js';
import { countRunning } from './owners.js';
import { learnPace, paceWait } from './pace.js';
import { findPool, learnQuotas, quotaWait } from './quotas.js';
import type { Budget, Lease, Outcome, Target, Wait } from './record.js';

/** What the server's limits hold against a call. An order outranks a guess, and of two orders the later stands. */
export function learnedWait(budget: Budget, target: Target): Wait | undefined {
  const byQuota = quotaWait(budget, target);
  const byPace = paceWait(budget, target);
  if (!byPace || (byQuota?.ordered && (!byPace.ordered || byPace.until <= byQuota.until))) return byQuota;
  return { ...byPace, subqueue: `pace ${target.bucket}` };
}

export function noteSent(budget: Budget, lease: Lease, target: Target): void {
  const { now } = budget;
  const pool = findPool(budget, target);
  const pace = budget.paces[target.bucket];
  lease.target = target;
  lease.answeredBefore = pool?.answered ?? 0;
  if (pool) pool.sentAt = now;
  if (pace) {
    pace.sent = [now, lease.weight];
    // A probe is out while its start is later than the last answer.
    if (pace.strikes) pace.answeredAt = Math.min(pace.answeredAt, now - 1);
  }
}

export function noteLost(budget: Budget, target: Target): void {
  const pool = findPool(budget, target);
  if (pool) pool.unsure += target.weight;
}

export function learn(budget: Budget, concurrency: number, lease: Lease, outcome: Outcome): void {
  const target = lease.target!;
  const explained = outcome.kind !== 'unsent' && learnQuotas(budget, target, lease, outcome);
  learnPace(budget, target, lease, explained ? { kind: 'unknown' } : outcome);
  learnOverload(budget, lease, outcome, Math.min(concurrency, Math.max(6, countRunning(budget) + 1)));
}
