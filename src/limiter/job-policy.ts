import { hasRates, setsRates } from '../scheduler/budget/admission.js';
import { fairnessWait, hasCompany } from '../scheduler/budget/owners.js';
import type { Ending, Lease, Wait } from '../scheduler/budget/record.js';
import { overweightError } from '../scheduler/limits.js';
import type { Round } from '../scheduler/round.js';
import { type Policy, Scheduler } from '../scheduler/scheduler.js';
import type { BudgetStore } from '../scheduler/store.js';
import { jobWait, QUOTA_SPENT, tooHeavyError } from './admission.js';
import type { Job } from './job.js';
import type { Settings } from './options.js';
import { OrderedRunHeap } from './ordered-run-heap.js';
import { DropOrder } from './overflow.js';
import type { ParentSlots } from './parent-slots.js';
import { addToQuota } from './quota.js';
import { ExtraWeight } from './running-weight.js';

type JobRound = Round<Job, Settings>;

/** What outlives a spell of work. */
interface Host {
  readonly family: { readonly settings: Settings };
  readonly paused: boolean;
  readonly parentSlots: ParentSlots | undefined;
  onIdle(): void;
}

const ENDED: Ending = { kind: 'answered' };
const UNUSED: Ending = { kind: 'unsent', isNews: true };

/** Another process or tab may top the quota up without a word. */
const QUOTA_POLL_MS = 1000;

/** Decides which jobs start and which are turned away, from a limiter's first job until it is idle again. */
export class JobPolicy implements Policy<Job, Settings> {
  readonly scheduler: Scheduler<Job, Settings>;
  readonly #host: Host;
  readonly #isShared: boolean;
  readonly #extraWeight: ExtraWeight;
  /** Jobs that want to hear when a round has left them waiting. */
  readonly #onHeld = new Map<Job, () => void>();
  #dropOrder: DropOrder | undefined;
  readonly #topUps: { amount: number; resolve(): void }[] = [];
  /** How many of the top-ups the last round included. */
  #topUpsDecided = 0;

  constructor(host: Host, key: string, budgets: BudgetStore) {
    this.#host = host;
    this.#isShared = !budgets.isPrivate;
    this.scheduler = new Scheduler(key, budgets, this);
    this.scheduler.queue.Subqueue = OrderedRunHeap;
    this.#extraWeight = new ExtraWeight(this.scheduler.owner);
    this.applySettings();
  }

  limits(): Settings {
    return this.#host.family.settings;
  }

  applySettings(): void {
    this.#dropOrder = DropOrder.for(this.limits());
    if (this.#dropOrder) for (const job of this.scheduler.queue.all()) this.#dropOrder.add(job);
  }

  /** Queues a job. One with an `onHeld` is not subject to `maxQueue`. */
  enqueue(job: Job, onHeld?: () => void): void {
    const { scheduler } = this;
    const limits = this.limits();
    const error = tooHeavyError(limits, job.weight) ?? (onHeld && overweightError(limits, job.weight));
    if (error) {
      job.fail(error);
      // If this was its only job, the update makes it idle.
      scheduler.wake();
    } else if (onHeld) {
      this.#onHeld.set(job, onHeld);
      scheduler.queue.add(job);
      scheduler.wake();
    } else {
      this.#dropOrder?.add(job);
      scheduler.enqueue(job);
    }
  }

  release(job: Job, lease: Lease, wasUsed: boolean): void {
    this.#extraWeight.remove(job);
    this.scheduler.release(job, lease, wasUsed ? ENDED : UNUSED);
  }

  topUp(amount: number): Promise<void> {
    return new Promise((resolve) => {
      this.#topUps.push({ amount, resolve });
      this.scheduler.wake();
    });
  }

  decide(round: JobRound): void {
    const { budget, limits } = round;
    const { paused, parentSlots } = this.#host;
    if (round.isOnCopy && !this.#isFree(round)) {
      round.standing = 'tight';
      return;
    }
    this.#topUpsDecided = this.#topUps.length;
    if (this.#topUpsDecided) for (const { amount } of this.#topUps) addToQuota(budget, amount);
    this.#extraWeight.removeRecalled();
    if (!paused) round.visit(this.#consider);
    if (round.needsStore) return;
    // Room in this budget is of no use to a job that waits for its parent.
    if (round.waits[0]?.reason === 'parent') round.weightHeld = 0;
    // Until the parent has looked at the next job, those that are left have not had their chance.
    if (parentSlots?.endRound()) return;
    if (this.#onHeld.size) this.#tellHeld();
    this.#dropOrder?.dropExcess(this.scheduler.queue, limits.maxQueue);
    round.turnAway();
  }

  onDecided(): void {
    if (this.#topUpsDecided) for (const { resolve } of this.#topUps.splice(0, this.#topUpsDecided)) resolve();
  }

  /** A freed slot can go straight to the next job, as long as that changes nothing that the store has. */
  #isFree({ budget, limits, self, heldSlots }: JobRound): boolean {
    const { concurrency, maxRunningWeight, quota } = limits;
    const isCounted = hasRates(budget) || setsRates(limits) || Math.min(maxRunningWeight, quota) < Infinity;
    const hasQuestions = this.#topUps.length > 0 || this.#onHeld.size > 0;
    return (
      concurrency === heldSlots && self.queue.size > 0 && !isCounted && !hasQuestions && !hasCompany(budget, self.id)
    );
  }

  onIdle(): void {
    this.#host.onIdle();
  }

  /** The parent is asked last, so that a job which must wait here takes nothing there. */
  readonly #consider = (round: JobRound, job: Job): Wait | undefined => {
    const { budget, limits, self } = round;
    const tooHeavy = tooHeavyError(limits, job.weight);
    if (tooHeavy) return void self.queue.reject(job, tooHeavy);
    const ownWait = this.#isShared
      ? (jobWait(budget, limits, job.weight) ?? fairnessWait(budget, self.id, job.weight))
      : jobWait(budget, limits, job.weight, self.owner.running);
    const wait = ownWait ?? this.#host.parentSlots?.waitOf(job);
    if (wait) return wait === QUOTA_SPENT && this.#isShared ? { ...wait, until: budget.now + QUOTA_POLL_MS } : wait;
    this.#extraWeight.add(job, round.admit(job, round.isOnCopy ? 'free' : 'tight'));
    this.#dropOrder?.onAdmitted(job);
  };

  #tellHeld(): void {
    for (const [job, onHeld] of this.#onHeld) {
      // One that a store is still confirming may come back.
      if (job.subqueue || job.isAnswered) this.#onHeld.delete(job);
      if (job.subqueue) onHeld();
    }
  }
}
