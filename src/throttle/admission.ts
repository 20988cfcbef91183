import type { Settings } from '../call/options.js';
import { RateLimitError } from '../common/errors.js';
import { concurrencyWait } from '../learned/concurrency.js';
import { type Ended, learn, learnedWait } from '../learned/learn.js';
import type { Outcome } from '../learned/outcome.js';
import { learnedOf, peekLearned, prune } from '../learned/record.js';
import { flightsIn, type Target } from '../learned/target.js';
import { admit, rateWait } from '../scheduler/budget/admission.js';
import {
  countRunning,
  createOwner,
  enter,
  fairnessWait,
  flightsOf,
  isLockedByOther,
  lock,
} from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import type { Round } from '../scheduler/round.js';
import { presentOf } from '../scheduler/status.js';
import type { CallTicket } from './ticket.js';

export type CallRound = Round<CallTicket, Settings>;

/** Requests may take this long to arrive. A rate counts them from their answer, or from then if sooner. */
const TRANSIT_MS = 300;

/** Waits for another tab that is fetching the same thing, but only for so long. */
function lockWait({ budget, self }: CallRound, ticket: CallTicket): Wait | undefined {
  if (!ticket.lock || !isLockedByOther(budget, self.id, ticket.lock.key)) return;
  ticket.lockDeadline ??= budget.now + ticket.lock.patienceMs;
  const until = ticket.lockDeadline;
  if (until > budget.now) return { reason: 'other-tab', until, subqueue: ticket.lock.key };
}

function waitOrReject(round: CallRound, ticket: CallTicket): Wait | undefined {
  const { budget, limits, self } = round;
  const { target, maxPause } = ticket;
  const madeAt = budget.now - (performance.now() - ticket.call.madeAt);
  const own = lockWait(round, ticket) ?? learnedWait(budget, target, maxPause, { madeAt });
  // A call waits past `maxPause` only while the calls ahead of it are being served.
  if (own?.ordered && (own.isHopeless || own.until - Math.max(own.since ?? budget.now, madeAt) > maxPause)) {
    self.queue.reject(ticket, new RateLimitError(own.until - budget.now));
    return;
  }
  // Only the first ticket of a subqueue is looked at, so the name holds all that could set another apart.
  if (own) return { ...own, subqueue: `${own.subqueue} ${maxPause} ${peekLearned(budget)?.revision}` };
  // A service worker's calls may be the very ones that its pages are waiting for, in their slots.
  const owners = 'ServiceWorkerGlobalScope' in globalThis ? { [self.id]: self.owner } : budget.owners;
  return (
    rateWait(budget, limits, ticket.weight) ??
    concurrencyWait(budget, limits.concurrency, target, owners) ??
    fairnessWait(budget, self.id, ticket.weight)
  );
}

/** The one place that decides whether a call starts. */
export function consider(round: CallRound, ticket: CallTicket): Wait | undefined {
  // Asking also sets up the rates' meters, without which a request that has left would not be counted.
  if (ticket.isUnderWay) rateWait(round.budget, round.limits, ticket.weight);
  const wait = ticket.isUnderWay ? undefined : waitOrReject(round, ticket);
  ticket.wait = wait;
  if (wait || !ticket.subqueue) return wait;
  const { budget, self } = round;
  const { target, order, isRetry } = ticket;
  const flight = { ...target, sentAt: budget.now, isRetry };
  flightsOf(self.owner)[order] = { ...flight, details: undefined };
  round.admit(ticket, TRANSIT_MS).isListed = true;
  ticket.sent = { flight, load: countRunning(budget) };
  ticket.admittedAt = performance.now();
  // A call that has already waited for this work in vain does not make the next one wait too.
  if (ticket.lock && ticket.lockDeadline === undefined) lock(self.owner, ticket.lock.key);
}

/** Learns from the calls that have ended, or were lost with their tab. */
export function learnFrom({ budget, limits, ended, lost }: CallRound): void {
  const all: Ended[] = [
    ...flightsIn(lost).map((flight) => ({ flight, load: 0, outcome: { kind: 'unknown' } as const })),
    ...ended.map(([{ sent }, , outcome]) => ({ ...sent!, outcome: outcome as Outcome })),
  ];
  const learned = peekLearned(budget);
  if (learned) prune(learned, budget.now);
  if (!all.length) return;
  const flights = [...all.map(({ flight }) => flight), ...flightsIn(Object.values(budget.owners))];
  for (const each of all) {
    flights.shift();
    learn(budget, limits.concurrency, each, flights);
  }
  prune(learnedOf(budget), budget.now);
}

/** Whether a limit holds the call, once the calls that have left but are not yet in the record are counted too. */
export function wouldWait(
  stored: Budget | undefined,
  settings: Settings,
  target: Target,
  uncounted: Target[],
): boolean {
  const budget = presentOf(stored);
  const owner = createOwner();
  enter(budget, '', owner);
  for (const each of uncounted) {
    admit(budget, settings, each.weight, TRANSIT_MS);
    flightsOf(owner)[owner.running++] = { ...each, sentAt: budget.now };
  }
  const { concurrency, maxPause } = settings;
  const isFull = typeof concurrency === 'number' && countRunning(budget) >= concurrency;
  return isFull || !!(rateWait(budget, settings, target.weight) ?? learnedWait(budget, target, maxPause));
}
