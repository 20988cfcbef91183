// How far a call is from every limit, which says whether this page may decide on it alone.

import { peekLearned } from '../learned/record.js';
import { holds } from '../learned/silent/reach.js';
import { isJob } from '../rules/jobs.js';
import { hasRates } from '../scheduler/budget/admission.js';
import { roomIn } from '../scheduler/budget/allowance.js';
import { countRunning, hasCompany } from '../scheduler/budget/owners.js';
import { allowancesFor } from './kept-room.js';
import type { CallRound, CallTicket } from './ticket.js';

/** The weight that could start before a limit holds this call. Zero where only the store can say. */
export function roomFor({ budget, limits, self, heldSlots }: CallRound, { lock, target }: CallTicket): number {
  const { concurrency, rate } = limits;
  const learned = peekLearned(budget);
  const isPaused = learned?.pauses.some((pause) => holds(pause, target, learned.served));
  const sharesSlots = (concurrency ? concurrency !== Infinity : isJob(target)) && hasCompany(budget, self.id);
  // Other tabs must hear of a lock before its call starts, and may have rates of their own that count this call.
  if (isPaused || sharesSlots || lock || (!rate.length && hasRates(budget))) return 0;
  // A freed slot can go straight to the next call, as that changes nothing that the store has.
  const slots =
    typeof concurrency === 'number' && concurrency !== heldSlots ? concurrency - countRunning(budget) : Infinity;
  return Math.min(slots, ...allowancesFor(budget, limits, target).map(roomIn));
}
