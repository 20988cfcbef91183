import type { Emitter } from '../common/emitter.js';
import { QueueClearedError, QueueFullError } from '../common/errors.js';
import { fairnessWait } from '../scheduler/budget/owners.js';
import type { Budget, Outcome, Wait } from '../scheduler/budget/record.js';
import { Heap } from '../scheduler/heap.js';
import type { Round } from '../scheduler/round.js';
import { Scheduler } from '../scheduler/scheduler.js';
import type { BudgetStore } from '../scheduler/store.js';
import { jobWait } from './admission.js';
import type { LimiterEvents } from './events.js';
import { Job } from './job.js';
import type { Settings } from './options.js';
import { type Parent, ParentSlots } from './parent-slots.js';
import { createPrivateBudget } from './private-budget.js';

/** What all the keys of a group have in common. */
export interface Family {
  settings: Settings;
  /** Where its records are in a store. */
  address: string | undefined;
  events: Emitter<LimiterEvents>;
  /** Undefined when each key keeps its budget to itself. */
  budgets: BudgetStore | undefined;
  parent: (() => Dispatcher) | undefined;
}

const ENDED: Outcome = { kind: 'answered' };

/** Hands out one limiter's slots, through a scheduler that lives as long as there is work. */
export class Dispatcher implements Parent {
  readonly family: Family;
  readonly key: string | undefined;
  paused = false;
  /** Jobs that have been queued and have yet to begin or fail. */
  unbegun = 0;
  readonly #budgets: BudgetStore;
  readonly #parentSlots: ParentSlots | undefined;
  /** Jobs that want to hear when a round has left them waiting. */
  readonly #onHeld = new Map<Job, () => void>();
  #oldest: Heap<Job> | undefined;
  #scheduler: Scheduler<Job, Settings> | undefined;
  #hasWorked = false;
  #onIdle: (() => void)[] = [];

  constructor(family: Family, key?: string) {
    this.family = family;
    this.key = key;
    this.#budgets = family.budgets ?? createPrivateBudget();
    this.#parentSlots =
      family.parent &&
      new ParentSlots(family.parent, {
        wake: () => this.#scheduler?.wake(),
        fail: (job, error) => (error instanceof QueueClearedError ? this.clear() : this.withdraw(job, error)),
      });
  }

  get budget(): Budget | undefined {
    return this.#budgets.peek(this.key ?? '');
  }

  get isIdle(): boolean {
    return !this.#scheduler;
  }

  /** Whether an answer has to come from a store. */
  get isRemote(): boolean {
    return !!this.family.budgets || !!this.family.parent?.().isRemote;
  }

  /** Queues a job. One with an `onHeld` is not subject to `maxQueue`. */
  enqueue(job: Job, onHeld?: () => void): void {
    this.#scheduler ??= this.#createScheduler();
    const scheduler = this.#scheduler;
    if (onHeld) this.#onHeld.set(job, onHeld);
    else this.#oldest?.push(job);
    this.#hasWorked ||= !onHeld;
    const { settings } = this.family;
    scheduler.enqueue(job, onHeld ? { ...settings, maxQueue: Infinity } : settings);
    if (onHeld && job.subqueue) scheduler.wake();
  }

  lend({ weight, priority }: Job, onHeld: () => void): Job {
    const slot = new Job({ weight, priority }, Infinity);
    this.enqueue(slot, onHeld);
    return slot;
  }

  /** Frees a job's slot, or takes it out of the queue. */
  withdraw(job: Job, error?: unknown): void {
    if (job.lease) {
      this.#hasWorked = true;
      this.#scheduler!.release(job, job.lease, ENDED);
      this.#parentSlots?.giveBack(job);
    } else if (job.subqueue) this.#scheduler!.queue.reject(job, error);
    // A store is confirming its slot.
    else if (!job.failure) job.onAnswer = () => this.withdraw(job);
  }

  /** Applies a change of settings, or of `paused`, to the waiting jobs. */
  wake(): void {
    this.#trackOldest();
    this.#scheduler?.wake();
  }

  clear(): void {
    this.#scheduler?.queue.clear(new QueueClearedError());
  }

  async idle(): Promise<void> {
    // The await also lets the last job's caller hear first.
    if (!this.isIdle) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
  }

  load(): { queued: number; running: number; shared: boolean } {
    this.#scheduler?.catchUp();
    const { queue, owner } = this.#scheduler ?? {};
    return { queued: queue?.size ?? 0, running: owner?.running ?? 0, shared: this.#budgets.isShared() };
  }

  #createScheduler(): Scheduler<Job, Settings> {
    this.#trackOldest();
    return new Scheduler(this.key ?? '', this.#budgets, {
      limits: () => this.family.settings,
      decide: (round) => this.#decide(round),
      onIdle: () => {
        const hasWorked = this.#hasWorked;
        this.#hasWorked = false;
        this.#scheduler = this.#oldest = undefined;
        this.#onHeld.clear();
        for (const resolve of this.#onIdle.splice(0)) resolve();
        if (hasWorked) this.family.events.emit('idle', { key: this.key });
      },
    });
  }

  #trackOldest(): void {
    this.#oldest = undefined;
    if (this.family.settings.overflow !== 'drop-oldest') return;
    this.#oldest = new Heap(
      (a, b) => a.order - b.order,
      (job) => !!job.subqueue,
    );
    for (const job of this.#scheduler?.queue.all() ?? []) this.#oldest.push(job);
  }

  /** The parent is asked last, so that a job which must wait here takes nothing there. */
  readonly #consider = (round: Round<Job, Settings>, job: Job): Wait | undefined => {
    const { budget, limits, self } = round;
    const wait = jobWait(budget, limits, job.weight) ?? fairnessWait(budget, self.id) ?? this.#parentSlots?.waitOf(job);
    if (!wait) round.admit(job);
    return wait;
  };

  #decide(round: Round<Job, Settings>): void {
    if (!this.paused) round.visit(this.#consider);
    // Until the parent has looked at the next job, those that are left have not had their chance.
    if (this.#parentSlots?.endRound()) return;
    for (const [job, onHeld] of this.#onHeld) {
      // One that a store is still confirming may come back.
      if (job.subqueue || job.lease || job.failure) this.#onHeld.delete(job);
      if (job.subqueue) onHeld();
    }
    const { queue } = this.#scheduler!;
    const { maxQueue } = this.family.settings;
    while (queue.size > maxQueue && this.#oldest?.first()) {
      queue.reject(this.#oldest.first()!, new QueueFullError(maxQueue));
    }
    round.turnAway();
  }
}
