// The way in: what the server's limits hold against a call, and what a call's end teaches.

import { isJob } from '../rules/jobs.js';
import type { Outcome } from '../rules/outcome.js';
import { type Budget, laterWait, type Wait } from '../scheduler/budget/record.js';
import type { Concurrency } from './concurrency/wait.js';
import { learnWidth } from './concurrency/width.js';
import { learnQuotas } from './quotas/match.js';
import { quotaWaits } from './quotas/wait.js';
import { hasLimits, learnedOf, peekLearned } from './record.js';
import { noteServed } from './served.js';
import { learnRefusal, learnSuccess, silentWaits } from './silent/learn.js';
import { type Flight, flightsIn, type Target } from './target.js';

/** What the server's limits hold against a call. */
export function learnedWait(budget: Budget, target: Target, maxPause: number, madeAt = budget.now): Wait | undefined {
  const learned = peekLearned(budget);
  if (!hasLimits(learned)) return;
  const candidate = { target, maxPause, now: budget.now, madeAt, flights: flightsIn(Object.values(budget.owners)) };
  const waits = [...quotaWaits(learned, candidate), ...silentWaits(learned, candidate)];
  return waits.filter((wait) => wait && wait.until > budget.now).reduce(laterWait, undefined);
}

/** A call that has ended. */
export interface Ended {
  flight: Flight;
  outcome: Outcome;
  /** How many calls were in flight when it left, itself included. */
  load: number;
}

/** Learns from how a call ended. `flights` are the calls whose ends are still to be learned from. */
export function learn(
  budget: Budget,
  concurrency: Concurrency,
  { flight, outcome, load }: Ended,
  flights: Flight[],
): void {
  const { kind, readings, retryAfterMs, endedAt } = outcome;
  if (kind === 'unsent') return;
  const now = budget.now - (endedAt === undefined ? 0 : Math.floor(performance.now() - endedAt));
  const learned = learnedOf(budget);
  if (!isJob(flight)) learned.loneAt = flight.sentAt;
  const isSpentQuota = learnQuotas(learned, flight, outcome, flights, now);
  if (kind === 'unknown' || outcome.isOwnFault) return;
  const isTooWide = concurrency === 'auto' && learnWidth(learned, load, outcome, now);
  if (readings?.length || kind === 'refused') learned.lastIdentity = flight.identity;
  if (kind === 'answered') {
    const hasEndedPause = learnSuccess(learned, flight, now);
    noteServed(learned.served, flight, readings && readings.length > 0, hasEndedPause, now);
    return;
  }
  // The quota holds the next calls, or the server has said that none need wait.
  if (isSpentQuota || retryAfterMs === 0) return;
  // A narrower width is the whole answer to trouble under load, unless the server names a time.
  if (retryAfterMs || !isTooWide) learnRefusal(learned, flight, outcome, now);
}
