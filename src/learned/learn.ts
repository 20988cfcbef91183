// The way in: what the server's limits hold against a call, and what a call's end teaches.

import type { Outcome } from '../rules/outcome.js';
import { countRunning } from '../scheduler/budget/owners.js';
import { type Budget, laterWait, type Wait } from '../scheduler/budget/record.js';
import type { Concurrency } from './concurrency/wait.js';
import { learnWidth } from './concurrency/width.js';
import { learnQuotas } from './quotas/match.js';
import { matchesOf } from './quotas/reach.js';
import { quotaWaits } from './quotas/wait.js';
import { hasLimits, learnedOf, peekLearned } from './record.js';
import { noteServed } from './served.js';
import { learnRefusal, learnSuccess, silentWaits } from './silent/learn.js';
import { paceOf } from './silent/pace-wait.js';
import { holds } from './silent/reach.js';
import { type Flight, flightsIn, type Target } from './target.js';

/** What the server's limits hold against a call. */
export function learnedWait(budget: Budget, target: Target, maxPause: number, madeAt = budget.now): Wait | undefined {
  const learned = peekLearned(budget);
  if (!hasLimits(learned)) return;
  const candidate = { target, maxPause, now: budget.now, madeAt, flights: flightsIn(Object.values(budget.owners)) };
  const waits = [...quotaWaits(learned, candidate), ...silentWaits(learned, candidate)];
  return waits.filter((wait) => wait && wait.until > budget.now).reduce(laterWait, undefined);
}

/** The weight that the server's limits have left for calls like this one. Zero where they are only guessed at. */
export function learnedRoom(budget: Budget, target: Target): number {
  const learned = peekLearned(budget);
  if (!hasLimits(learned)) return Infinity;
  if (paceOf(learned, target) || learned.pauses.some((pause) => holds(pause, target, learned.served))) return 0;
  const { now } = budget;
  const counts = matchesOf(learned, target, now).map(({ quota }) => (quota.endsAt > now ? quota.remaining : quota.top));
  return Math.min(...counts) - countRunning(budget) * target.weight;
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
