import { pageId } from '../common/page.js';
import { Alarm } from './alarm.js';
import { settle } from './budget/admission.js';
import { createOwner, enter, freeSlot, hasCompany, isAwaited, isWorking, leave, unlock } from './budget/owners.js';
import { type Budget, createBudget, type Lease, type Outcome, type Wait } from './budget/record.js';
import { advance } from './budget/time.js';
import { HandOver } from './hand-over.js';
import { type Limits, overweightError } from './limits.js';
import { byPriority, Queue, type Ticket } from './queue.js';
import { type Ended, type Participant, Round } from './round.js';
import { attempt, updateSafely } from './safe-store.js';
import type { BudgetStore, UpdateContext } from './store.js';

/** How often a scheduler at work shows the others that it is alive. */
const RENEW_MS = 1000;

/** What makes a scheduler one for HTTP calls or one for jobs. */
export interface Policy<T extends Ticket, L extends Limits> {
  limits(): L;
  /** Admits and turns away tickets. It runs again if the store could not keep its result. */
  decide(round: Round<T, L>): void;
  /** The store has kept the round. */
  onDecided?(round: Round<T, L>): void;
  onIdle(): void;
}

/**
 * The loop goes `resting` -> `due` -> `updating` -> `resting`. Whatever happens during an update makes it `outdated`,
 * which leads straight to `due`, so all of that shares the next update.
 */
type State = 'resting' | 'due' | 'updating' | 'outdated';

/** What the next update has to record. */
interface Changes<T> {
  ended: Ended<T>[];
  /** Whether the budget's other users need to hear of it. */
  areNews: boolean;
}

/** Whether only the clock can end a wait. */
const isTimed = ({ reason, ordered }: Wait): boolean => ordered || reason === 'rate' || reason === 'min-interval';

let schedulerCount = 0;

/** Runs one queue against one budget. It owns the timer and the store's updates, and leaves decisions to its policy. */
export class Scheduler<T extends Ticket, L extends Limits> implements Participant<T> {
  readonly id = `${pageId}.${++schedulerCount}`;
  readonly owner = createOwner();
  // The ticket that left may have been keeping others back.
  readonly queue = new Queue<T>(() => this.#wakeSoon());
  readonly #key: string;
  readonly #store: BudgetStore;
  readonly #policy: Policy<T, L>;
  readonly #unsubscribe: (() => void) | undefined;
  readonly #handOver = new HandOver();
  readonly #alarm = new Alarm(() => this.wake());
  #state: State = 'resting';
  #changes: Changes<T> = { ended: [], areNews: true };
  #lastRound: Round<T, L> | undefined;

  constructor(key: string, store: BudgetStore, policy: Policy<T, L>) {
    this.#key = key;
    this.#store = store;
    this.#policy = policy;
    this.#unsubscribe = attempt(() => store.subscribe(key, this.#onNews));
  }

  /** Whether nobody else was using the budget at the last update. */
  get isAlone(): boolean {
    return !!this.#lastRound && !hasCompany(this.#lastRound.budget, this.id);
  }

  enqueue(ticket: T, limits: Limits = this.#policy.limits()): void {
    const overweight = overweightError(limits, ticket.weight);
    if (overweight) ticket.fail(overweight);
    else this.queue.add(ticket);
    const overflows = this.queue.size > limits.maxQueue;
    if (overflows) this.queue.overflow.push(ticket);
    // Behind a ticket that waits, an update has nothing to decide unless this one could be turned away.
    const stoppedAt = this.#lastRound?.stoppedAt;
    const isBehind = stoppedAt?.subqueue && byPriority(stoppedAt, ticket) < 0;
    if (!isBehind || overflows || ticket.maxWait < Infinity) this.wake();
  }

  release(ticket: T, lease: Lease, outcome: Outcome): void {
    if (outcome.kind !== 'answered' || outcome.readings?.length) this.#handOver.stop();
    this.#changes.ended.push([ticket, lease, outcome]);
    const { budget } = this.#handOver;
    if (!budget || !this.#handSlotOver(ticket, lease, budget)) this.#wakeSoon();
  }

  unlock(key: string): void {
    if (!unlock(this.owner, key)) return;
    this.#changes.areNews = true;
    if (!this.#handOver.budget || !this.queue.size) this.#wakeSoon();
  }

  /** Updates the budget now, or as soon as the update under way has ended. */
  wake(): void {
    this.#handOver.stop();
    this.#setDue();
    this.catchUp();
  }

  /** Lets whatever else ends in this moment join the update. */
  #wakeSoon(): void {
    if (this.#state === 'resting') Promise.resolve().then(this.catchUp);
    this.#setDue();
  }

  #setDue(): void {
    if (this.#state === 'resting') this.#state = 'due';
    else if (this.#state === 'updating') this.#state = 'outdated';
  }

  readonly #onNews = (): void => {
    if (this.queue.size) this.wake();
  };

  /** The loop. */
  readonly catchUp = (): void => {
    while (this.#state === 'due') this.#update();
  };

  #update(): void {
    this.#state = 'updating';
    this.#handOver.beforeUpdate();
    const changes = this.#changes;
    this.#changes = { ended: [], areNews: false };
    for (const [ticket, lease] of changes.ended) freeSlot(this.owner, ticket.order, lease);

    let round: Round<T, L> | undefined;
    const decide = (stored: Budget | undefined, context: UpdateContext | undefined): Budget => {
      this.#takeBack(round);
      round = new Round(
        stored ?? createBudget(context?.wall ?? Date.now()),
        this,
        this.#policy.limits(),
        changes.ended,
      );
      this.#decide(round, changes, context);
      return round.budget;
    };
    const fail = (error: unknown): void => this.#fail(round, error);
    try {
      const pending = updateSafely(this.#store, this.#key, (stored, context) => {
        try {
          return decide(stored, context);
        } catch {
          // A record that is damaged deep inside would otherwise fail every update.
          return decide(undefined, context);
        }
      });
      if (!pending) this.#act(round!, changes, false);
      else
        pending
          .then(() => this.#act(round!, changes, true))
          .catch(fail)
          .then(this.catchUp);
    } catch (error) {
      fail(error);
    }
  }

  /** Undoes a round that the store did not keep. */
  #takeBack(round: Round<T, L> | undefined): void {
    for (const [ticket, lease] of round?.admitted.splice(0) ?? []) {
      freeSlot(this.owner, ticket.order, lease);
      this.queue.add(ticket);
    }
  }

  #decide(round: Round<T, L>, changes: Changes<T>, { wall, error }: UpdateContext = {}): void {
    const { budget, limits, ended, waits, admitted } = round;
    if (error) this.queue.clear(error);
    changes.areNews ||= ended.length > 0 || isAwaited(budget, this.id);
    const clock = wall ? { wall } : { wall: Date.now(), page: pageId, monotonic: performance.now() };
    advance(budget, clock, this.#alarm.takeSleptMs());
    round.lost = enter(budget, this.id, this.owner);
    for (const [, lease, outcome] of ended) settle(budget, limits, lease, outcome);
    this.#policy.decide(round);
    leave(budget, this.id, waits.length > 0 && this.queue.size > 0, admitted.length > 0);
    changes.areNews ||= waits.some(({ reason, until }) => reason === 'other-tab' && until < budget.now + RENEW_MS);
  }

  #act(round: Round<T, L>, { areNews }: Changes<T>, wasSlow: boolean): void {
    this.#lastRound = round;
    const { isAlone, queue } = this;
    if (areNews && !isAlone) attempt(() => this.#store.notify(this.#key, this.#onNews));
    const isBusy = round.ended.length && round.stoppedAt;
    this.#handOver.afterUpdate(wasSlow && isAlone && isBusy ? round.budget : undefined, this.#store.pollMs);
    if (round.judged) queue.overflow.splice(0, round.judged);
    this.#start(round);
    this.#policy.onDecided?.(round);
    this.#rest(this.#sleepMs(round));
  }

  #start({ admitted }: Round<T, L>): number {
    const count = admitted.length;
    for (const [ticket, lease] of admitted.splice(0)) ticket.start(lease);
    return count;
  }

  #sleepMs({ budget, waits, deadlineMs }: Round<T, L>): number {
    const { isPrivate, pollMs = RENEW_MS } = this.#store;
    let delayMs = isWorking(this.owner) && !isPrivate ? RENEW_MS : Infinity;
    if (!this.queue.size) return delayMs;
    for (const { until } of waits) delayMs = Math.min(delayMs, until - budget.now);
    // A tab that dies sends no word, so those who wait on others look again.
    if (!this.isAlone) delayMs = Math.min(delayMs, waits.every(isTimed) ? RENEW_MS : pollMs);
    return Math.min(delayMs, deadlineMs);
  }

  #rest(sleepMs: number): void {
    // Showing that it is alive is no reason for a Node process to stay so.
    this.#alarm.set(sleepMs, this.queue.size > 0);
    if (this.#state === 'outdated') this.#state = 'due';
    else {
      this.#state = 'resting';
      if (this.queue.size || isWorking(this.owner)) return;
      attempt(() => this.#unsubscribe?.());
      this.#policy.onIdle();
    }
  }

  /** Not even a new record in memory could be decided on, so those who wait are told why. */
  #fail(round: Round<T, L> | undefined, error: unknown): void {
    this.#takeBack(round);
    this.queue.clear(error);
    this.#rest(Infinity);
  }

  /** Returns how many tickets it started. */
  #handSlotOver(ticket: T, lease: Lease, budget: Budget): number {
    freeSlot(this.owner, ticket.order, lease);
    const round = new Round(budget, this, this.#policy.limits(), []);
    attempt(() => this.#policy.decide(round));
    return this.#start(round);
  }
}
