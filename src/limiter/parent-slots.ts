import type { Wait } from '../scheduler/budget/record.js';
import type { Job } from './job.js';

/** What a child needs of its parent. */
export interface Parent {
  /** Queues a stand-in for a child's job, and calls back if it has to wait. */
  lend(job: Job, onHeld: () => void): Job;
  release(job: Job): void;
  withdraw(job: Job): void;
}

/** What a child does when its parent has news. */
interface Child {
  wake(): void;
  fail(job: Job, error: unknown): void;
}

const PARENT_WAIT: Wait = { reason: 'parent', until: Infinity };

/**
 * The slots that a child's jobs hold or await in its parent. A job asks only once its own limits would let it start,
 * so a child that is at its limit takes nothing from the others, and children take turns.
 */
export class ParentSlots {
  readonly #parent: () => Parent;
  readonly #child: Child;
  readonly #slots = new Map<Job, Job>();
  /** Jobs that have asked and may not have started, and whether the parent has made them wait. */
  readonly #askers = new Map<Job, boolean>();
  #stoppedAt: Job | undefined;

  constructor(parent: () => Parent, child: Child) {
    this.#parent = parent;
    this.#child = child;
  }

  /** Holds the job until the parent has granted its slot. */
  waitOf(job: Job): Wait | undefined {
    if ((this.#slots.get(job) ?? this.#ask(job)).lease) return;
    this.#stoppedAt = job;
    return PARENT_WAIT;
  }

  #ask(job: Job): Job {
    this.#askers.set(job, false);
    const slot = this.#parent().lend(job, () => {
      if (this.#askers.get(job) !== false) return;
      this.#askers.set(job, true);
      this.#child.wake();
    });
    this.#slots.set(job, slot);
    slot.onAnswer = () => {
      if (this.#slots.get(job) !== slot) return;
      if (slot.failure) this.#child.fail(job, slot.failure.error);
      else this.#child.wake();
    };
    if (slot.failure) slot.onAnswer(slot);
    return slot;
  }

  /** Withdraws what a pause or an overtaking has made needless. True if the parent has yet to look at the next job. */
  endRound(): boolean {
    const stoppedAt = this.#stoppedAt;
    this.#stoppedAt = undefined;
    const isUndecided = !!stoppedAt && !this.#askers.get(stoppedAt);
    for (const job of this.#askers.keys()) {
      if (job.lease) this.#askers.delete(job);
      else if (job.failure || (job.subqueue && job !== stoppedAt)) this.giveBack(job);
    }
    return isUndecided;
  }

  /** Whether the parent has granted a slot to a job that has yet to start. */
  hasUnused(): boolean {
    return [...this.#askers.keys()].some((job) => !job.lease && this.#slots.get(job)?.lease);
  }

  giveBackUnused(): void {
    for (const job of [...this.#askers.keys()]) if (!job.lease) this.giveBack(job);
  }

  giveBack(job: Job, wasUsed = false): void {
    const slot = this.#slots.get(job);
    this.#slots.delete(job);
    this.#askers.delete(job);
    if (slot && wasUsed) this.#parent().release(slot);
    else if (slot) this.#parent().withdraw(slot);
  }
}
