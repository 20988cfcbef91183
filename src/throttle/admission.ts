import type { Settings } from '../call/options.js';
import { RateLimitError } from '../common/errors.js';
import { rateWait } from '../scheduler/budget/admission.js';
import { learn, learnedWait, noteLost, noteSent } from '../scheduler/budget/learned.js';
import { capOf, concurrencyWait } from '../scheduler/budget/overload.js';
import { fairnessWait, isLockedByOther, lock, targetsOf } from '../scheduler/budget/owners.js';
import type { Target, Wait } from '../scheduler/budget/record.js';
import type { Ticket } from '../scheduler/queue.js';
import type { Round } from '../scheduler/round.js';

/** One attempt's place in its origin's queue. */
export interface CallTicket extends Ticket {
  target: Target;
  maxPause: number;
  lock: { key: string; patienceMs: number } | undefined;
  /** Set once it has waited for another tab's lock: when it stops doing so. */
  lockDeadline?: number;
  /** When it got its slot, on the monotonic clock. */
  admittedAt?: number;
}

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

/** The one place that decides whether a call starts. */
export function consider(round: CallRound, ticket: CallTicket): Wait | undefined {
  const { budget, limits, self } = round;
  const { target, maxPause } = ticket;
  const own = lockWait(round, ticket) ?? learnedWait(budget, target);
  if (own?.ordered && own.until - budget.now > maxPause) {
    self.queue.reject(ticket, new RateLimitError(own.until - budget.now));
    return;
  }
  if (own) return { ...own, subqueue: `${own.subqueue} ${maxPause}` };
  const wait =
    rateWait(budget, limits, ticket.weight) ??
    concurrencyWait(budget, limits.concurrency) ??
    fairnessWait(budget, self.id);
  if (wait) return wait;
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
