import type { Budget, Lease, Owner } from '../scheduler/budget/record.js';
import type { Job } from './job.js';

/** `extraWeight` is what its running jobs weigh beyond 1 each. */
type WeighedOwner = Owner & { extraWeight?: number };

export function runningWeight({ owners }: Budget): number {
  const all: WeighedOwner[] = Object.values(owners);
  return all.reduce((sum, { running, extraWeight = 0 }) => sum + (running && running + extraWeight), 0);
}

/** Keeps a scheduler's `extraWeight` right. Jobs that weigh 1 cost it nothing. */
export class ExtraWeight {
  readonly #owner: WeighedOwner;
  readonly #unconfirmed = new Map<Lease, Job>();

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  add(job: Job, lease: Lease): void {
    if (job.weight === 1) return;
    this.#owner.extraWeight = (this.#owner.extraWeight ?? 0) + job.weight - 1;
    this.#unconfirmed.set(lease, job);
  }

  remove({ weight }: Job): void {
    if (weight !== 1) this.#owner.extraWeight! -= weight - 1;
  }

  /** Removes the jobs that went back to the queue instead of starting. */
  removeRecalled(): void {
    if (!this.#unconfirmed.size) return;
    for (const [lease, job] of this.#unconfirmed) {
      const hasStarted = job.lease === lease;
      if (!hasStarted && lease.isOver) this.remove(job);
      if (hasStarted || lease.isOver) this.#unconfirmed.delete(lease);
    }
  }
}
