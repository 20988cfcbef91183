import type { Settings } from '../call/options.js';
import { RateLimitError } from '../common/errors.js';
import { admit, rateWait } from '../scheduler/budget/admission.js';
import { learn, learnedWait, noteLost, noteSent } from '../scheduler/budget/learned.js';
import { capOf, concurrencyWait } from '../scheduler/budget/overload.js';
import {
  countRunning,
  createOwner,
  enter,
  fairnessWait,
  isLockedByOther,
  lock,
  targetsOf,
} from '../scheduler/budget/owners.js';
import type { Budget, Target, Wait } from '../scheduler/budget/record.js';
import type { Round } from '../scheduler/round.js';
import { presentOf } from '../scheduler/status.js';
import type { CallTicket } from './ticket.js';

type CallRound = Round<CallTicket, Settings>;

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
  const own = lockWait(round, ticket) ?? learnedWait(budget, target);
  if (own?.ordered && own.until - budget.now > maxPause) {
    self.queue.reject(ticket, new RateLimitError(own.until - budget.now));
    return;
  }
  if (own) return { ...own, subqueue: `${own.subqueue} ${maxPause}` };
  return (
    rateWait(budget, limits, ticket.weight) ??
    concurrencyWait(budget, limits.concurrency) ??
    fairnessWait(budget, self.id)
  );
}

/** The one place that decides whether a call starts. */
export function consider(round: CallRound, ticket: CallTicket): Wait | undefined {
  const { budget, self } = round;
  const { target } = ticket;
  const wait = ticket.isUnderWay ? undefined : waitOrReject(round, ticket);
  if (wait || !ticket.subqueue) return wait;
  noteSent(budget, round.admit(ticket, TRANSIT_MS), target);
  ticket.admittedAt = performance.now();
  targetsOf(self.owner)[ticket.order] = target;
  // A call that has already waited for this work in vain does not make the next one wait too.
  if (ticket.lock && ticket.lockDeadline === undefined) lock(self.owner, ticket.lock.key);
}

/** Learns from the calls that have ended, or were lost with their tab. */
export function learnFrom({ budget, limits, ended, lost }: CallRound): void {
  for (const owner of lost) for (const target of Object.values(targetsOf(owner))) noteLost(budget, target);
  for (const [, lease, outcome] of ended) learn(budget, capOf(limits.concurrency), lease, outcome);
}

/** The waits that the server has ordered, for the calls in the queue or for more like those that have ended. */
export function serverOrders({ budget, ended, waits }: CallRound): Wait[] {
  const all = [...ended.map(([{ target }]) => learnedWait(budget, target)), ...waits];
  return all.filter((wait): wait is Wait => !!wait?.ordered);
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
    targetsOf(owner)[owner.running++] = each;
  }
  const { concurrency } = settings;
  const isFull = typeof concurrency === 'number' && countRunning(budget) >= concurrency;
  return isFull || !!(rateWait(budget, settings, target.weight) ?? learnedWait(budget, target));
}
