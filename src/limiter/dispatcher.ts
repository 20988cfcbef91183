import type { Emitter } from '../common/emitter.js';
import { QueueClearedError } from '../common/errors.js';
import type { Budget } from '../scheduler/budget/record.js';
import type { BudgetStore } from '../scheduler/store.js';
import { LimiterClosedError } from './errors.js';
import type { LimiterEvents } from './events.js';
import { Job } from './job.js';
import { JobPolicy } from './job-policy.js';
import type { Settings } from './options.js';
import { type Parent, ParentSlots } from './parent-slots.js';
import { createPrivateBudget } from './private-budget.js';

/** What all the keys of a group have in common. */
export interface Family {
  settings: Settings;
  isClosed: boolean;
  /** Where its records are in a store. */
  address: string | undefined;
  events: Emitter<LimiterEvents>;
  /** Undefined when each key keeps its budget to itself. */
  budgets: BudgetStore | undefined;
  parent: (() => Dispatcher) | undefined;
}

/** Hands out one limiter's slots, through a policy and a scheduler that live as long as there is work. */
export class Dispatcher implements Parent {
  readonly family: Family;
  readonly key: string | undefined;
  readonly parentSlots: ParentSlots | undefined;
  /** Its children, their children and so on, while they have work. */
  readonly busyBelow = new Set<Dispatcher>();
  paused = false;
  /** Jobs that have been queued and have yet to begin or fail. */
  unbegun = 0;
  readonly #budgets: BudgetStore;
  #policy: JobPolicy | undefined;
  #hasWorked = false;
  #onIdle: (() => void)[] = [];

  constructor(family: Family, key?: string) {
    this.family = family;
    this.key = key;
    this.#budgets = family.budgets ?? createPrivateBudget();
    this.parentSlots =
      family.parent &&
      new ParentSlots(family.parent, {
        wake: () => this.#policy?.scheduler.wake(),
        fail: (job, error) => (error instanceof QueueClearedError ? this.clear() : this.withdraw(job, error)),
      });
  }

  get budget(): Budget | undefined {
    return this.#budgets.peek(this.key ?? '');
  }

  get isIdle(): boolean {
    return !this.#policy;
  }

  /** Whether an answer has to come from a store. */
  get isRemote(): boolean {
    return !!this.family.budgets || !!this.family.parent?.().isRemote;
  }

  get #isClosed(): boolean {
    const { isClosed, parent } = this.family;
    return isClosed || (!!parent && parent().#isClosed);
  }

  /** Queues a new job. `onHeld` hears if it has to wait. */
  enqueue(job: Job, onHeld?: () => void): void {
    if (this.#isClosed) job.fail(new LimiterClosedError());
    else this.#accept(job, onHeld);
  }

  /** A child's job was accepted before any `close()`, so its stand-in is too. */
  lend({ weight, priority }: Job, onHeld: () => void): Job {
    const slot = new Job({ weight, priority }, Infinity);
    this.#accept(slot, onHeld);
    return slot;
  }

  #accept(job: Job, onHeld?: () => void): void {
    this.#hasWorked ||= !onHeld;
    this.#activePolicy().enqueue(job, onHeld);
  }

  /** Frees the slot of a job that has run. */
  release(job: Job): void {
    this.#free(job, true);
  }

  /** Takes a job out of the queue, or takes back at no charge the slot that it has not used. */
  withdraw(job: Job, error?: unknown): void {
    if (job.lease) this.#free(job, false);
    else if (job.subqueue) this.#policy!.scheduler.queue.reject(job, error);
    // A store is confirming its slot.
    else if (!job.failure) job.onAnswer = () => this.withdraw(job);
  }

  #free(job: Job, wasUsed: boolean): void {
    this.#hasWorked = true;
    this.#policy!.release(job, job.lease!, wasUsed);
    this.parentSlots?.giveBack(job, wasUsed);
  }

  topUp(amount: number): Promise<void> {
    return this.#activePolicy().topUp(amount);
  }

  applySettings(): void {
    this.#policy?.applySettings();
    this.#policy?.scheduler.wake();
  }

  setPaused(paused: boolean): void {
    this.paused = paused;
    if (paused) {
      this.#policy?.scheduler.recall();
      for (const each of this.#confirmingBelow()) {
        each.#policy?.scheduler.recall();
        each.parentSlots!.giveBackUnused();
        each.#policy?.scheduler.wake();
      }
    }
    this.#policy?.scheduler.wake();
  }

  clear(): void {
    for (const each of [this, ...this.#confirmingBelow()]) {
      each.#policy?.scheduler.clear(new QueueClearedError());
      each.parentSlots?.giveBackUnused();
    }
  }

  /** Those below with a job that has its slot here, but is waiting for its own store. */
  #confirmingBelow(): Dispatcher[] {
    return [...this.busyBelow].filter(({ parentSlots }) => parentSlots!.hasUnused());
  }

  async idle(): Promise<void> {
    // The await also lets the last job's caller hear first.
    if (!this.isIdle) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
  }

  load(): { queued: number; running: number; shared: boolean } {
    this.#policy?.scheduler.catchUp();
    const { queue, owner } = this.#policy?.scheduler ?? {};
    return { queued: queue?.size ?? 0, running: owner?.running ?? 0, shared: this.#budgets.isShared() };
  }

  #activePolicy(): JobPolicy {
    if (!this.#policy) {
      this.#policy = new JobPolicy(this, this.key ?? '', this.#budgets);
      for (let above = this.family.parent?.(); above; above = above.family.parent?.()) above.busyBelow.add(this);
    }
    return this.#policy;
  }

  onIdle(): void {
    const hasWorked = this.#hasWorked;
    this.#hasWorked = false;
    this.#policy = undefined;
    for (let above = this.family.parent?.(); above; above = above.family.parent?.()) above.busyBelow.delete(this);
    for (const resolve of this.#onIdle.splice(0)) resolve();
    if (hasWorked) this.family.events.emit('idle', { key: this.key });
  }
}
