import type { Settings } from '../call/options.js';
import { RateLimitError } from '../common/errors.js';
import { concurrencyWait } from '../learned/concurrency/wait.js';
import { type Ended, learn, learnedWait } from '../learned/learn.js';
import { hasLimits, learnedOf, peekLearned, prune } from '../learned/record.js';
import { flightsIn, type Target } from '../learned/target.js';
import type { Outcome } from '../rules/outcome.js';
import { rateWait } from '../scheduler/budget/admission.js';
import { countRunning, fairnessWait, flightsOf, isLockedByOther, lock } from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import type { Round } from '../scheduler/round.js';
import type { CallTicket } from './ticket.js';

export type CallRound = Round<CallTicket, Settings>;

/** Requests may take this long to arrive. A rate counts them from their answer, or from then if sooner. */
const TRANSIT_MS = 300;

/** Waits for another tab that is fetching the same thing, but only for so long. */
function lockWait(round: CallRound, ticket: CallTicket): Wait | undefined {
  if (!ticket.lock || !isLockedByOther(round.budget, round.self.id, ticket.lock.key)) return;
  ticket.lockDeadline ??= round.budget.now + ticket.lock.patienceMs;
  const until = ticket.lockDeadline;
  if (until > round.budget.now) return { reason: 'other-tab', until, subqueue: ticket.lock.key };
}

function waitOrReject(round: CallRound, ticket: CallTicket): Wait | undefined {
  const { budget, limits, self } = round;
  const { target, maxPause } = ticket;
  const madeAt = budget.now - (performance.now() - ticket.call.madeAt);
  const own = lockWait(round, ticket) ?? learnedWait(budget, target, maxPause, madeAt);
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

export function admitCall(round: CallRound, ticket: CallTicket): void {
  const flight = { ...ticket.target, sentAt: round.budget.now, isRetry: ticket.isRetry };
  flightsOf(round.self.owner)[ticket.order] = { ...flight, details: undefined };
  round.admit(ticket, TRANSIT_MS).isListed = true;
  ticket.sent = { flight, load: countRunning(round.budget) };
  ticket.admittedAt = performance.now();
  // A call that has already waited for this work in vain does not make the next one wait too.
  if (ticket.lock && ticket.lockDeadline === undefined) lock(round.self.owner, ticket.lock.key);
}

/** The one place that decides whether a queued call starts. */
export function consider(round: CallRound, ticket: CallTicket): Wait | undefined {
  ticket.wait = waitOrReject(round, ticket);
  if (!ticket.wait && ticket.subqueue) admitCall(round, ticket);
  return ticket.wait;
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
  const flights = [...all.map((ended) => ended.flight), ...flightsIn(Object.values(budget.owners))];
  for (const each of all) {
    flights.shift();
    learn(budget, limits.concurrency, each, flights);
  }
  prune(learnedOf(budget), budget.now);
}

/** Whether a limit holds the call. The default concurrency is none. */
export function wouldWait({ budget, limits }: CallRound, target: Target, maxPause: number): boolean {
  const isFull = typeof limits.concurrency === 'number' && countRunning(budget) >= limits.concurrency;
  return isFull || !!(rateWait(budget, limits, target.weight) ?? learnedWait(budget, target, maxPause));
}

/** Whether calls may start without the store: the server has shown no limit, and a set concurrency is all this client's already. */
export const isFree = (budget: Budget, { concurrency = Infinity }: Settings, heldSlots: number): boolean =>
  (concurrency === Infinity || concurrency === heldSlots) && !hasLimits(peekLearned(budget));
