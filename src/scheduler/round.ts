import { admit } from './budget/admission.js';
import type { Budget, Ending, Lease, Owner, Wait } from './budget/record.js';
import { type Limits, overweightError } from './limits.js';
import { byPriority, type Queue, type Ticket } from './queue.js';
import type { Standing } from './standing.js';

/** What is the same in all of a scheduler's rounds. */
export interface Participant<T extends Ticket> {
  /** Its name in the budget, and what it has under way. */
  id: string;
  owner: Owner;
  queue: Queue<T>;
}

export type Ended<T> = [ticket: T, lease: Lease, ending: Ending];

/** One pass over the queue against one reading of the budget, and what it decided. */
export class Round<T extends Ticket, L extends Limits = Limits> {
  declare readonly budget: Budget;
  declare readonly self: Participant<T>;
  declare readonly limits: L;
  /** What has ended since the last update. */
  declare readonly ended: Ended<T>[];
  /** False inside an update of the store. */
  isOnCopy = false;
  /** The nearest to a limit of all that it has looked at. On the copy, `tight` ends the round. */
  standing: Standing = 'free';
  /** The weight that has started without the store, in this round too. */
  untold = 0;
  /** The slots that the store has as this scheduler's. */
  heldSlots = 0;
  /** Tickets that cannot wait for the store, or for their turn. */
  urgent: T[] = [];
  /** A ticket whose slot the store is still confirming. None behind it may pass it. */
  confirming: T | undefined;
  /** What tabs that have since closed, crashed or frozen had under way. */
  lost: Owner[] = [];
  readonly admitted: [T, Lease][] = [];
  /** Admitted, and then put back in the queue before the store had kept the round. */
  readonly recalled: Ended<T>[] = [];
  readonly waits: Wait[] = [];
  /** The ticket whose wait kept back all those behind it. */
  stoppedAt: T | undefined;
  /** The weight that this budget's other users should leave room for. */
  weightHeld = 0;
  /** How many of the tickets that came to a full queue it kept or turned away. */
  judged = 0;
  /** Time until the next `maxWait` is up. */
  deadlineMs = Infinity;

  constructor(budget: Budget, self: Participant<T>, limits: L, ended: Ended<T>[]) {
    this.budget = budget;
    this.self = self;
    this.limits = limits;
    this.ended = ended;
  }

  get needsStore(): boolean {
    return this.standing === 'tight';
  }

  /** Gives each ticket to `consider`, in order. It admits or rejects the ticket, or says what it waits for. */
  visit(consider: (round: this, ticket: T) => Wait | undefined): void {
    const { queue } = this.self;
    let skipped: Set<string> | undefined;
    for (let ticket = queue.next(); ticket; ticket = queue.next(skipped)) {
      if (this.confirming && byPriority(this.confirming, ticket) < 0) this.standing = 'tight';
      if (this.needsStore) return;
      const overweight = overweightError(this.limits, ticket.weight);
      if (overweight) queue.reject(ticket, overweight);
      const wait = !overweight && consider(this, ticket);
      if (!wait) continue;
      if (!wait.subqueue) {
        this.waits.push(wait);
        this.stoppedAt = ticket;
        this.weightHeld = ticket.weight;
        return;
      }
      queue.move(ticket, wait.subqueue);
      skipped ??= new Set();
      if (!skipped.has(wait.subqueue)) this.waits.push(wait);
      skipped.add(wait.subqueue);
    }
  }

  /** Charges the ticket to the budget. Inside an update, it starts once the store has kept the change. */
  admit(ticket: T, standing: Standing, transitMs = 0): Lease {
    const lease = admit(this.budget, this.limits, ticket.weight, standing, transitMs);
    this.untold += ticket.weight;
    this.self.queue.remove(ticket);
    this.self.owner.running++;
    this.admitted.push([ticket, lease]);
    return lease;
  }

  start(): void {
    for (const [ticket, lease] of this.admitted) ticket.start(lease);
  }

  /** Rejects the tickets that are past `maxQueue` or `maxWait`. */
  turnAway(): void {
    const { queue } = this.self;
    this.judged = queue.overflow.length;
    this.deadlineMs = queue.turnAway(this.limits.maxQueue);
  }
}
