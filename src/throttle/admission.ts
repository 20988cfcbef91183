import type { Settings } from '../call/options.js';
import { RateLimitError } from '../common/errors.js';
import { admit, rateWait } from '../scheduler/budget/admission.js';
import {
  countRunning,
  createOwner,
  enter,
  fairnessWait,
  flightsOf,
  inFlight,
  isLockedByOther,
  lock,
} from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import { concurrencyWait } from '../scheduler/learned/concurrency.js';
import { noteSent } from '../scheduler/learned/estimate.js';
import { candidateFor, learn, learnedWait, learnLost } from '../scheduler/learned/learn.js';
import { paceOf } from '../scheduler/learned/pace-wait.js';
import type { Target } from '../scheduler/learned/types.js';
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
  const own = lockWait(round, ticket) ?? learnedWait(budget, candidateFor(budget, target, maxPause));
  if (own?.ordered && own.until - (own.since ?? budget.now) > maxPause) {
    self.queue.reject(ticket, new RateLimitError(own.until - budget.now));
    return;
  }
  // Only the first ticket of a subqueue is looked at, so the name holds all that could set another apart.
  if (own) return { ...own, subqueue: `${own.subqueue} ${maxPause} ${budget.learned?.revision}` };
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
  const flight = { ...target, sentAt: budget.now };
  flightsOf(self.owner)[order] = { ...flight, details: undefined };
  round.admit(ticket, TRANSIT_MS).call = { flight, load: countRunning(budget), isRetry };
  ticket.admittedAt = performance.now();
  const estimate = budget.learned && paceOf(budget.learned, target)?.estimate;
  if (estimate) noteSent(estimate, target.weight, budget.now);
  // A call that has already waited for this work in vain does not make the next one wait too.
  if (ticket.lock && ticket.lockDeadline === undefined) lock(self.owner, ticket.lock.key);
}

/** Learns from the calls that have ended, or were lost with their tab. */
export function learnFrom({ budget, limits, ended, lost }: CallRound): void {
  for (const owner of lost) for (const flight of Object.values(flightsOf(owner))) learnLost(budget, flight);
  if (!ended.length) return;
  const flights = [...ended.map(([, lease]) => lease.call!.flight), ...inFlight(budget)];
  for (const [, lease, outcome] of ended) {
    flights.shift();
    learn(budget, limits.concurrency, lease, outcome, flights);
  }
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
  return (
    isFull ||
    !!(rateWait(budget, settings, target.weight) ?? learnedWait(budget, candidateFor(budget, target, maxPause)))
  );
}
