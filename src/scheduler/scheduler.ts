import { attempt } from '../common/attempt.js';
import { pageId } from '../common/page.js';
import { startTimer, type Timer, unref } from '../common/timer.js';
import type { Backlog } from './backlog.js';
import { charge, setsRates, settle } from './budget/admission.js';
import {
  createOwner,
  enter,
  freeSlot,
  hasCompany,
  hasOthersWaiting,
  isAwaited,
  isWorking,
  leave,
  unlock,
} from './budget/owners.js';
import { type Budget, createBudget, type Ending, type Lease } from './budget/record.js';
import { advance } from './budget/time.js';
import { type Limits, overweightError } from './limits.js';
import { byPriority, Queue, type Ticket } from './queue.js';
import { type Ended, type Participant, Round } from './round.js';
import { updateSafely } from './safe-store.js';
import type { Standing } from './standing.js';
import { TELL_WITHIN_MS } from './standing.js';
import { presentOf } from './status.js';
import type { BudgetStore, UpdateContext } from './store.js';

/** How often a scheduler at work shows the others that it is alive. */
const RENEW_MS = 1000;

/** What makes a scheduler one for HTTP calls or one for jobs. */
export interface Policy<T extends Ticket, L extends Limits> {
  limits(): L;
  /** Admits and turns away tickets, or finds that only the store can. It runs again if the store could not keep its result. */
  decide(round: Round<T, L>): void;
  /** The round stands. */
  onDecided(round: Round<T, L>): void;
  onIdle(): void;
}

/** An update of the store that is under way. It has a round from when the store hands over the budget. */
interface Update<T extends Ticket, L extends Limits> {
  /** The part of the backlog that it records: the ends, and how many of the starts. */
  ended: Ended<T>[];
  started: number;
  hasNews: boolean;
  freesOthers: boolean;
  round?: Round<T, L>;
}

let schedulerCount = 0;

/**
 * Runs one queue against one budget. It owns the timer and the store's updates, and leaves decisions to its policy.
 * Each decision is first tried on this page's copy of the budget, and goes to the store only if its standing is tight.
 */
export class Scheduler<T extends Ticket, L extends Limits> implements Participant<T> {
  readonly id = `${pageId}.${++schedulerCount}`;
  readonly owner = createOwner();
  // The ticket that left may have been keeping others back.
  readonly queue = new Queue<T>(() => this.wakeSoon());
  readonly #key: string;
  readonly #store: BudgetStore;
  readonly #policy: Policy<T, L>;
  readonly #unsubscribe: (() => void) | undefined;
  readonly #backlog: Backlog<T> = { ended: [], started: [], hasNews: false, freesOthers: true, dueAt: Infinity };
  readonly #urgent: T[] = [];
  /** Whether there is something to decide, and whether a round is being decided. */
  #isDue = false;
  #isBusy = false;
  #update: Update<T, L> | undefined;
  #heldSlots = 0;
  #timer: Timer | undefined;
  /** Time that has surely passed since the last update, whatever the clocks say. */
  #sleptMs = 0;
  /** The last round that stood. */
  #last: Round<T, L> | undefined;

  constructor(key: string, store: BudgetStore, policy: Policy<T, L>) {
    this.#key = key;
    this.#store = store;
    this.#policy = policy;
    this.#unsubscribe = attempt(() => store.subscribe(key, this.#onNews));
  }

  /** Whether nobody else was using the budget at the last round. */
  get isAlone(): boolean {
    return !!this.#last && !hasCompany(this.#last.budget, this.id);
  }

  enqueue(ticket: T, isUrgent = false): void {
    const limits = this.#policy.limits();
    const overweight = overweightError(limits, ticket.weight);
    if (overweight) ticket.fail(overweight);
    else this.queue.add(ticket);
    const overflows = this.queue.size > limits.maxQueue;
    if (overflows) this.queue.overflow.push(ticket);
    if (isUrgent) this.#urgent.push(ticket);
    // Behind a ticket that waits, a round has nothing to decide unless this one could be turned away.
    const stoppedAt = this.#last?.stoppedAt;
    const isBehind = stoppedAt?.subqueue && byPriority(stoppedAt, ticket) < 0;
    if (isUrgent || overflows || ticket.maxWait < Infinity || this.queue.size < 2) this.wake(false);
    // Before it passes others, those that come with it may yet change its priority.
    else if (!isBehind) this.wakeSoon(false);
  }

  /** Makes a ticket that has not started urgent. */
  hurry(ticket: T): void {
    if (!ticket.subqueue) this.recall();
    this.#urgent.push(ticket);
    this.wakeSoon(false);
  }

  release(ticket: T, lease: Lease, ending: Ending): void {
    this.#backlog.ended.push([ticket, lease, ending]);
    this.#backlog.hasNews ||= !!ending.isNews;
    this.#tellWithin(TELL_WITHIN_MS[lease.standing]);
    if (!ending.isNews) freeSlot(this.owner, ticket.order, lease);
    // The others may be starting work without asking the store, and must stop that at once.
    else if (lease.standing !== 'tight') this.#notify();
    this.wakeSoon(!!ending.isNews);
  }

  unlock(key: string): void {
    if (!unlock(this.owner, key)) return;
    this.#backlog.freesOthers = true;
    this.wakeSoon();
  }

  /** Puts back in the queue the tickets whose slots the store has yet to confirm. They are charged nothing. */
  recall(): void {
    const round = this.#update?.round;
    for (const [ticket, lease] of round?.admitted.splice(0) ?? []) {
      freeSlot(this.owner, ticket.order, lease);
      this.queue.add(ticket);
      round!.recalled.push([ticket, lease, { kind: 'unsent' }]);
    }
  }

  /** Rejects every ticket that has not started. */
  clear(error: unknown): void {
    this.recall();
    for (const ticket of this.queue.all()) this.queue.reject(ticket, error);
  }

  /** Decides now, or as soon as the step that is running has ended. */
  wake(needsStore = true): void {
    if (needsStore) this.#tellWithin(0);
    this.#isDue = true;
    this.catchUp();
  }

  /** Lets whatever else ends in this moment join the round. */
  wakeSoon(needsStore = true): void {
    if (!this.#isDue) Promise.resolve().then(this.catchUp);
    if (needsStore) this.#tellWithin(0);
    this.#isDue = true;
  }

  #tellWithin(ms: number): void {
    this.#backlog.dueAt = ms && Math.min(this.#backlog.dueAt, performance.now() + ms);
  }

  readonly #onNews = (): void => {
    if (this.queue.size || this.#backlog.ended.length) this.wake();
  };

  #notify(): void {
    attempt(() => this.#store.notify(this.#key, this.#onNews));
  }

  /** The loop. */
  readonly catchUp = (): void => {
    while (this.#isDue && !this.#isBusy) {
      this.#isDue = false;
      this.#run(this.#decide);
    }
  };

  /** A round calls the user's listeners, whose own calls must wait for its end. */
  #run(step: () => void): void {
    this.#isBusy = true;
    try {
      step();
    } catch (error) {
      this.#fail(error);
    }
    this.#isBusy = false;
  }

  /** Not even a new record in memory could be decided on, so those who wait are told why. */
  readonly #fail = (error: unknown): void => {
    this.clear(error);
    this.#update = undefined;
    this.#backlog.ended = [];
    this.#backlog.dueAt = Infinity;
    this.#rest(Infinity);
  };

  readonly #decide = (): void => {
    const backlog = this.#backlog;
    const hasNews = backlog.hasNews || this.#update?.hasNews;
    const isCurrent = !hasNews && this.#store.isCurrent?.(this.#key) && this.#store.peek(this.#key);
    if (isCurrent || this.#urgent.length) this.#decideOnCopy(isCurrent ? 'free' : 'tight');
    else this.#tellWithin(0);
    // Work that never yields lets no timer ring, so the clock is read too.
    if (!this.#update && (!backlog.dueAt || backlog.dueAt <= performance.now())) this.#startUpdate();
  };

  /** This page's copy of the budget, with the work that the store has yet to hear of. */
  copyOfBudget(): Budget {
    const budget = presentOf(attempt(() => this.#store.peek(this.#key)));
    const limits = this.#policy.limits();
    enter(budget, this.id, this.owner);
    if (setsRates(limits)) for (const lease of this.#backlog.started) charge(budget, limits, { ...lease });
    return budget;
  }

  #decideOnCopy(standing: Standing): void {
    const round = new Round(this.copyOfBudget(), this, this.#policy.limits(), []);
    round.isOnCopy = true;
    round.standing = standing;
    round.untold = this.#backlog.started.reduce((sum, lease) => sum + lease.weight, 0);
    round.heldSlots = this.#update ? 0 : this.#heldSlots;
    round.urgent = this.#urgent.splice(0);
    round.confirming = this.#update?.round?.admitted[0]?.[0];
    this.#policy.decide(round);
    for (const [, lease] of round.admitted) {
      this.#backlog.started.push(lease);
      this.#tellWithin(TELL_WITHIN_MS[lease.standing]);
    }
    if (round.standing !== 'free' || hasOthersWaiting(round.budget, this.id)) this.#tellWithin(0);
    round.start();
    if (!round.needsStore) this.#finish(round);
  }

  #startUpdate(): void {
    const update: Update<T, L> = { ended: [], started: 0, hasNews: false, freesOthers: false };
    this.#update = update;
    const pending = updateSafely(this.#store, this.#key, (stored, context) => {
      const wasBusy = this.#isBusy;
      this.#isBusy = true;
      try {
        return this.#decideInStore(update, stored, context);
      } catch {
        // A store of the user's own may hand over a damaged record, which would otherwise fail every update.
        return this.#decideInStore(update, undefined, context);
      } finally {
        this.#isBusy = wasBusy;
      }
    });
    if (!pending) this.#endUpdate();
    else pending.then(() => this.#run(this.#endUpdate), this.#fail).then(this.catchUp);
  }

  #decideInStore(update: Update<T, L>, stored: Budget | undefined, context: UpdateContext = {}): Budget {
    const { clock = { wall: Date.now(), page: pageId, monotonic: performance.now() }, error } = context;
    const backlog = this.#backlog;
    // If this runs again, the store did not keep the last round.
    this.recall();
    // Taken as late as can be, so that no ticket is decided on before what ended ahead of it.
    for (const [ticket, lease] of backlog.ended) freeSlot(this.owner, ticket.order, lease);
    update.ended = update.ended.length ? [...update.ended, ...backlog.ended] : backlog.ended;
    update.started = backlog.started.length;
    update.hasNews ||= backlog.hasNews;
    update.freesOthers ||= backlog.freesOthers || backlog.ended.length > 0;
    backlog.ended = [];
    backlog.hasNews = backlog.freesOthers = false;
    backlog.dueAt = Infinity;
    if (error) this.clear(error);
    const budget = stored ?? createBudget(clock.wall);
    const round = new Round(budget, this, this.#policy.limits(), update.ended);
    update.round = round;
    advance(budget, clock, this.#sleptMs);
    this.#sleptMs = 0;
    update.freesOthers ||= isAwaited(budget, this.id);
    round.lost = enter(budget, this.id, this.owner);
    for (const lease of backlog.started) charge(budget, round.limits, lease);
    for (const [, lease, ending] of round.ended) settle(budget, round.limits, lease, ending);
    this.#policy.decide(round);
    if (round.needsStore) this.#tellWithin(0);
    this.#heldSlots = this.owner.running;
    leave(budget, this.id, round.waits.length > 0 && this.queue.size > 0, round.admitted.length > 0, round.weightHeld);
    update.freesOthers ||= round.waits.some(
      ({ reason, until }) => reason === 'other-tab' && until < budget.now + RENEW_MS,
    );
    return budget;
  }

  readonly #endUpdate = (): void => {
    const { round, started, freesOthers } = this.#update as Required<Update<T, L>>;
    this.#update = undefined;
    if (started) this.#backlog.started.splice(0, started);
    for (const ended of round.recalled) this.release(...ended);
    if (freesOthers && hasOthersWaiting(round.budget, this.id)) this.#notify();
    this.#isDue ||= !this.#backlog.dueAt;
    round.start();
    this.#finish(round);
  };

  #finish(round: Round<T, L>): void {
    this.#last = round;
    if (round.judged) this.queue.overflow.splice(0, round.judged);
    this.#policy.onDecided(round);
    const { dueAt } = this.#backlog;
    // What is due now needs no timer.
    let sleepMs = dueAt && dueAt < Infinity ? dueAt - performance.now() : Infinity;
    // Others keep its slots, and stand back for a heavy ticket, only while it shows that it is alive.
    if (!this.#store.isPrivate && (isWorking(this.owner) || round.weightHeld > 1))
      sleepMs = Math.min(sleepMs, RENEW_MS);
    if (this.queue.size) {
      for (const { until } of round.waits) sleepMs = Math.min(sleepMs, until - round.budget.now);
      // A tab that dies sends no word, so those who wait on others look again.
      if (!this.isAlone) sleepMs = Math.min(sleepMs, this.#store.pollMs?.(round.waits) ?? RENEW_MS);
      sleepMs = Math.min(sleepMs, round.deadlineMs);
    }
    this.#rest(sleepMs);
  }

  #rest(sleepMs: number): void {
    const isIdle = !this.queue.size && !isWorking(this.owner) && this.#backlog.dueAt === Infinity && !this.#update;
    if (this.#timer) clearTimeout(this.#timer);
    this.#timer = undefined;
    if (!isIdle && sleepMs !== Infinity) {
      this.#timer = startTimer(() => {
        this.#sleptMs = sleepMs;
        this.wake();
      }, sleepMs);
      // Showing that it is alive is no reason for a Node process to stay so.
      if (!this.queue.size) unref(this.#timer);
    }
    if (!isIdle || this.#isDue) return;
    attempt(() => this.#unsubscribe?.());
    this.#policy.onIdle();
  }
}
