import { admit, configuredHold, type LaneHold, learnedHold } from './budget/admission.js';
import { isClaimed, turnHold } from './budget/owners.js';
import type { Budget, Hold, Owner, Receipt } from './budget/record.js';
import { type Limits, overweightError } from './limits.js';
import type { Lane, Queue, Ticket } from './queue.js';

/** What one pass over the queue decided. */
export interface Round {
  admitted: [Ticket, Receipt][];
  holds: Hold[];
  /** The ticket whose hold kept back all those behind it. */
  stoppedAt: Ticket | undefined;
  /** How many of the tickets that came to a full queue it kept or turned away. */
  judged: number;
  /** Time until the next `maxWait` is up. */
  deadlineMs: number;
}

export const createRound = (): Round => ({
  admitted: [],
  holds: [],
  stoppedAt: undefined,
  judged: 0,
  deadlineMs: Infinity,
});

/** Waits for another tab that is fetching the same thing, but only for so long. */
function claimHold(budget: Budget, self: string, { claim }: Ticket): LaneHold | undefined {
  if (!claim || budget.owners[self]?.claims[claim.key] || !isClaimed(budget, self, claim.key)) return;
  claim.until ??= budget.now + claim.patienceMs;
  if (claim.until > budget.now)
    return {
      reason: 'other-tab',
      until: claim.until,
      lane: `claim ${claim.key}`,
    };
}

/** Admits tickets in turn until the budget holds them back. The one place that decides who starts. */
export function runRound(budget: Budget, self: string, owner: Owner, queue: Queue, limits: Limits, round: Round): void {
  let held: Set<Lane> | undefined;
  for (let ticket = queue.next(held); ticket; ticket = queue.next(held)) {
    const { draw, weight, claim } = ticket;
    const overweight = overweightError(limits, weight);
    if (overweight) {
      queue.reject(ticket, overweight);
      continue;
    }
    const ownHold = claimHold(budget, self, ticket) ?? (draw && learnedHold(budget, draw));
    if (ownHold) {
      const lane = queue.move(ticket, ownHold.lane);
      if (ownHold.ordered) queue.rejectImpatient(lane, ownHold.until - budget.now);
      held ??= new Set();
      if (!held.has(lane)) round.holds.push(ownHold);
      held.add(lane);
      continue;
    }
    const hold = configuredHold(budget, limits, weight) ?? turnHold(budget, self) ?? ticket.finalHold?.();
    if (hold) {
      round.holds.push(hold);
      round.stoppedAt = ticket;
      return;
    }
    queue.remove(ticket);
    round.admitted.push([ticket, admit(budget, limits, weight, draw)]);
    owner.running++;
    if (draw) {
      ticket.admittedAt = performance.now();
      owner.draws[ticket.order] = draw;
    }
    // A call that has already waited for this work in vain does not make the next one wait too.
    if (claim && claim.until === undefined) owner.claims[claim.key] = true;
  }
}
