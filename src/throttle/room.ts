// How far a call is from every limit, which says whether this page may decide on it alone.

import type { Settings } from '../call/options.js';
import { peekLearned } from '../learned/record.js';
import { holds } from '../learned/silent/reach.js';
import { isJob } from '../rules/jobs.js';
import { hasRates } from '../scheduler/budget/admission.js';
import { roomIn } from '../scheduler/budget/allowance.js';
import { countRunning, hasCompany } from '../scheduler/budget/owners.js';
import { allowancesFor } from './kept-room.js';
import type { CallRound, CallTicket } from './ticket.js';

function concurrencyRoom(
  { budget, self, heldSlots }: CallRound,
  concurrency: Settings['concurrency'],
  ticket: CallTicket,
): number {
  const isAlone = !hasCompany(budget, self.id);
  // A freed slot can go straight to the next call, as that changes nothing that the store has.
  if (typeof concurrency === 'number')
    return isAlone && concurrency === heldSlots ? Infinity : concurrency - countRunning(budget);
  return isAlone || !(concurrency || isJob(ticket.call)) ? Infinity : 0;
}

/** The weight that could start before a limit holds this call. Zero where only the store can say. */
export function roomFor(round: CallRound, ticket: CallTicket): number {
  const { budget, limits } = round;
  // Other tabs must hear of a lock before its call starts, and may have rates of their own that count this call.
  if (ticket.lock || (!limits.rate.length && hasRates(budget))) return 0;
  const learned = peekLearned(budget);
  if (learned?.pauses.some((pause) => holds(pause, ticket.target, learned.served))) return 0;
  return Math.min(
    concurrencyRoom(round, limits.concurrency, ticket),
    ...allowancesFor(budget, limits, ticket.target).map(roomIn),
  );
}
