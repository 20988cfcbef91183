import { attempt } from '../common/attempt.js';
import { pageId } from '../common/page.js';
import { createAlarm } from './alarm.js';
import { charge, hasRates, setsRates, settle } from './budget/admission.js';
import { createOwner, enter, freeSlot, hasCompany, isAwaited, isWorking, leave, unlock } from './budget/owners.js';
import { type Budget, createBudget, type Ending, type Lease } from './budget/record.js';
import { advance } from './budget/time.js';
import { type Limits, overweightError } from './limits.js';
import { byPriority, Queue, type Ticket } from './queue.js';
import { type Ended, type Participant, Round } from './round.js';
import { updateSafely } from './safe-store.js';
import { presentOf } from './status.js';
import type { BudgetStore, UpdateContext } from './store.js';

/** How often a scheduler at work shows the others that it is alive. */
const RENEW_MS = 1000;

/** What makes a scheduler one for HTTP calls or one for jobs. */
export interface Policy<T extends Ticket, L extends Limits> {
  limits(): L;
  /** Admits and turns away tickets. It runs again if the store could not keep its result. */
  decide(round: Round<T, L>): void;
  /** The round stands. */
  onDecided(round: Round<T, L>): void;
  onIdle(): void;
  /** Whether work may start before the store hears of it, given the slots that the store has as this scheduler's. */
  isFree(budget: Budget, heldSlots: number): boolean;
}

/** What an update has to record. */
interface Changes<T> {
  ended: Ended<T>[];
  /** How many of the leases that were granted without the store. */
  started: number;
  /** Whether the budget's other users need to hear of it. */
  areNews: boolean;
}

const readClock = () => ({ wall: Date.now(), page: pageId, monotonic: performance.now() });

let schedulerCount = 0;

/** Runs one queue against one budget. It owns the timer and the store's updates, and leaves decisions to its policy. */
export class Scheduler<T extends Ticket, L extends Limits> implements Participant<T> {
  readonly id = `${pageId}.${++schedulerCount}`;
  readonly owner = createOwner();
  // The ticket that left may have been keeping others back.
  readonly queue = new Queue<T>(() => this.wakeSoon());
  /** Whether nobody else was using the budget at the last update. */
  isAlone = false;
  readonly #key: string;
  readonly #store: BudgetStore;
  readonly #policy: Policy<T, L>;
  readonly #unsubscribe: (() => void) | undefined;
  readonly #alarm = createAlarm(() => this.wake());
  /** Whether there is something to decide. Whatever happens during an update shares the next. */
  #isDue = false;
  #isUpdating = false;
  /** What the store has yet to hear of. */
  #ended: Ended<T>[] = [];
  readonly #started: Lease[] = [];
  #hasNews = true;
  #heldSlots = 0;
  /** When the store must hear of it at the latest, on the monotonic clock. */
  #recordAt = Infinity;
  /** The ticket at which the last round stopped. */
  #stoppedAt: T | undefined;
  /** The round that the store has yet to keep. */
  #unconfirmed: Round<T, L> | undefined;

  constructor(key: string, store: BudgetStore, policy: Policy<T, L>) {
    this.#key = key;
    this.#store = store;
    this.#policy = policy;
    this.#unsubscribe = attempt(() => store.subscribe(key, this.#onNews));
  }

  enqueue(ticket: T): void {
    const limits = this.#policy.limits();
    const overweight = overweightError(limits, ticket.weight);
    if (overweight) ticket.fail(overweight);
    else this.queue.add(ticket);
    const overflows = this.queue.size > limits.maxQueue;
    if (overflows) this.queue.overflow.push(ticket);
    // Behind a ticket that waits, an update has nothing to decide unless this one could be turned away.
    const stoppedAt = this.#stoppedAt;
    const isBehind = stoppedAt?.subqueue && byPriority(stoppedAt, ticket) < 0;
    if (!isBehind || overflows || ticket.maxWait < Infinity) this.wake(!!ticket.lock);
  }

  release(ticket: T, lease: Lease, ending: Ending): void {
    this.#ended.push([ticket, lease, ending]);
    if (!ending.isNews) freeSlot(this.owner, ticket.order, lease);
    // The others may be starting work without asking the store, and must stop that at once.
    else if (this.#isFree()) this.#notify();
    this.wakeSoon(!!ending.isNews);
  }

  unlock(key: string): void {
    if (!unlock(this.owner, key)) return;
    this.#hasNews = true;
    this.wakeSoon();
  }

  /** Puts back in the queue the tickets whose slots the store has yet to confirm. They are charged nothing. */
  recall(): void {
    const round = this.#unconfirmed;
    for (const [ticket, lease] of round?.admitted.splice(0) ?? []) {
      freeSlot(this.owner, ticket.order, lease);
      this.queue.add(ticket);
      round!.recalled.push([ticket, lease, { kind: 'unsent' }]);
    }
  }

  /** Rejects every ticket that has not started. */
  clear(error: unknown): void {
    this.recall();
    this.queue.clear(error);
  }

  /** Decides now, or as soon as the update under way has ended. */
  wake(needsStore = true): void {
    this.#setDue(needsStore);
    this.catchUp();
  }

  /** Lets whatever else ends in this moment join the update. */
  wakeSoon(needsStore = true): void {
    if (!this.#isDue) Promise.resolve().then(this.catchUp);
    this.#setDue(needsStore);
  }

  #setDue(needsStore: boolean): void {
    if (needsStore) this.#recordAt = 0;
    this.#isDue = true;
  }

  readonly #onNews = (): void => {
    if (this.queue.size) this.wake();
  };

  #notify(): void {
    attempt(() => this.#store.notify(this.#key, this.#onNews));
  }

  /** The loop. */
  readonly catchUp = (): void => {
    while (this.#isDue && !this.#isUpdating) {
      this.#isDue = false;
      this.#isUpdating = true;
      try {
        // Work that never yields lets no timer ring, so the clock is read too.
        if (this.#isFree() && performance.now() < this.#recordAt) this.#decideLocally();
        else this.#update();
      } catch (error) {
        this.#fail(error);
      }
    }
  };

  #isFree(): boolean {
    const budget = this.#store.isCurrent?.(this.#key) && this.#store.peek(this.#key);
    return (
      !!budget &&
      !hasCompany(budget, this.id) &&
      !hasRates(budget) &&
      !setsRates(this.#policy.limits()) &&
      this.#policy.isFree(budget, this.queue.size && this.#heldSlots)
    );
  }

  /** A round on this page's copy of the budget. The store hears later of what it starts. */
  localRound(): Round<T, L> {
    const budget = presentOf(attempt(() => this.#store.peek(this.#key)));
    const round = new Round(budget, this, this.#policy.limits(), []);
    enter(budget, this.id, this.owner);
    if (setsRates(round.limits)) for (const lease of this.#started) charge(budget, round.limits, { ...lease });
    return round;
  }

  startLocally(round: Round<T, L>): void {
    for (const [ticket, lease] of round.admitted) {
      this.#started.push(lease);
      if (ticket.lock) this.#recordAt = 0;
    }
    round.start();
  }

  #decideLocally(): void {
    const round = this.localRound();
    this.#policy.decide(round);
    this.startLocally(round);
    this.#recordAt = Math.min(this.#recordAt, performance.now() + RENEW_MS);
    this.#finish(round, this.#recordAt - performance.now());
  }

  #update(): void {
    const changes: Changes<T> = { ended: [], started: 0, areNews: false };
    const pending = updateSafely(this.#store, this.#key, (stored, context) => {
      try {
        return this.#decide(changes, stored, context);
      } catch {
        // A store of the user's own may hand over a damaged record, which would otherwise fail every update.
        return this.#decide(changes, undefined, context);
      }
    });
    if (!pending) this.#act(changes);
    else
      pending
        .then(() => this.#act(changes))
        .catch(this.#fail)
        .then(this.catchUp);
  }

  /** Taken as late as can be, so that no ticket is decided on before what ended ahead of it. */
  #takeChanges(changes: Changes<T>): void {
    const ended = this.#ended;
    for (const [ticket, lease] of ended) freeSlot(this.owner, ticket.order, lease);
    changes.ended = changes.ended.length ? [...changes.ended, ...ended] : ended;
    changes.started = this.#started.length;
    changes.areNews ||= this.#hasNews || ended.length > 0;
    this.#ended = [];
    this.#hasNews = false;
    this.#recordAt = Infinity;
  }

  #decide(changes: Changes<T>, stored: Budget | undefined, { clock = readClock(), error }: UpdateContext = {}): Budget {
    // If this runs again, the store did not keep the last round.
    this.recall();
    this.#takeChanges(changes);
    if (error) this.clear(error);
    const budget = stored ?? createBudget(clock.wall);
    const round = new Round(budget, this, this.#policy.limits(), changes.ended);
    this.#unconfirmed = round;
    advance(budget, clock, this.#alarm.takeSleptMs());
    changes.areNews ||= isAwaited(budget, this.id);
    round.lost = enter(budget, this.id, this.owner);
    for (const lease of this.#started) charge(budget, round.limits, lease);
    for (const [, lease, ending] of round.ended) settle(budget, round.limits, lease, ending);
    this.#policy.decide(round);
    this.#heldSlots = this.owner.running;
    leave(budget, this.id, round.waits.length > 0 && this.queue.size > 0, round.admitted.length > 0, round.weightHeld);
    changes.areNews ||= round.waits.some((wait) => wait.reason === 'other-tab' && wait.until < budget.now + RENEW_MS);
    return budget;
  }

  #act(changes: Changes<T>): void {
    const round = this.#unconfirmed!;
    this.#unconfirmed = undefined;
    if (changes.started) this.#started.splice(0, changes.started);
    for (const ended of round.recalled) this.release(...ended);
    if (changes.areNews && hasCompany(round.budget, this.id)) this.#notify();
    round.start();
    this.#finish(round, Infinity);
  }

  #finish(round: Round<T, L>, recordInMs: number): void {
    this.#stoppedAt = round.stoppedAt;
    this.isAlone = !hasCompany(round.budget, this.id);
    if (round.judged) this.queue.overflow.splice(0, round.judged);
    this.#policy.onDecided(round);
    this.#rest(Math.min(recordInMs, this.#sleepMs(round, this.#store.pollMs?.(round.waits))));
  }

  #sleepMs(round: Round<T, L>, pollMs = RENEW_MS): number {
    // Others keep its slots, and stand back for a heavy ticket, only while it shows that it is alive.
    let delayMs = !this.#store.isPrivate && (isWorking(this.owner) || round.weightHeld > 1) ? RENEW_MS : Infinity;
    if (!this.queue.size) return delayMs;
    for (const { until } of round.waits) delayMs = Math.min(delayMs, until - round.budget.now);
    // A tab that dies sends no word, so those who wait on others look again.
    if (!this.isAlone) delayMs = Math.min(delayMs, pollMs);
    return Math.min(delayMs, round.deadlineMs);
  }

  #rest(sleepMs: number): void {
    const isIdle = !this.queue.size && !isWorking(this.owner) && !this.#ended.length;
    // Showing that it is alive is no reason for a Node process to stay so.
    this.#alarm.set(isIdle ? Infinity : sleepMs, this.queue.size > 0);
    this.#isUpdating = false;
    if (!isIdle || this.#isDue) return;
    attempt(() => this.#unsubscribe?.());
    this.#policy.onIdle();
  }

  /** Not even a new record in memory could be decided on, so those who wait are told why. */
  readonly #fail = (error: unknown): void => {
    this.clear(error);
    this.#ended = [];
    this.#rest(Infinity);
  };
}
