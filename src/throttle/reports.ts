import type { Emit } from '../call/events.js';
import { learnedWait } from '../learned/learn.js';
import type { Wait } from '../scheduler/budget/record.js';
import { waitingFor } from '../scheduler/status.js';
import type { CallRound } from './ticket.js';

const PAUSED: Wait = { reason: 'paused', until: Infinity };

/** The waits that the server has ordered, for the calls in the queue or for more like those that have ended. */
export function serverOrders(round: CallRound): Wait[] {
  const next = round.ended.map(([{ target }]) => learnedWait(round.budget, target, Infinity));
  return [...next, ...round.waits].filter((wait): wait is Wait => !!wait?.ordered);
}

/** Tells of each call whose reason to wait is new. A call has the reason of the first in its line. */
export function reportWaiting(round: CallRound, isPaused: boolean, emit: Emit): void {
  const tickets = round.self.queue.all();
  const firsts = tickets.filter((ticket) => round.waits.includes(ticket.wait!));
  for (const ticket of tickets) {
    const wait = isPaused
      ? PAUSED
      : (firsts.find((each) => each.subqueue === ticket.subqueue)?.wait ?? round.waits.at(-1));
    if (!wait || wait.reason === ticket.reported) continue;
    const { reason, appliesTo = 'origin' } = wait;
    const { until } = waitingFor(wait, round.budget);
    ticket.reported = reason;
    emit('waiting', { reason, appliesTo, ...(until && { until }) }, ticket.call);
  }
}
