import type { Lease } from '../scheduler/budget/record.js';
import type { Ticket } from '../scheduler/queue.js';
import type { JobSettings } from './options.js';

let jobCount = 0;

/** One piece of work's request for a slot, and the answer that it got. */
export class Job implements Ticket {
  readonly order = ++jobCount;
  readonly priority: number;
  readonly weight: number;
  readonly maxWait: number;
  readonly signal: AbortSignal | undefined;
  subqueue: object | undefined;
  lease: Lease | undefined;
  failure: { error: unknown } | undefined;
  onAnswer: ((job: Job) => void) | undefined;
  stopWatching: (() => void) | undefined;

  constructor({ priority = 0, weight = 1, maxWait, signal }: JobSettings, defaultMaxWait: number) {
    this.priority = priority;
    this.weight = weight;
    this.maxWait = maxWait ?? defaultMaxWait;
    this.signal = signal;
  }

  get isAnswered(): boolean {
    return !!(this.lease || this.failure);
  }

  answered(): Promise<this> {
    if (this.isAnswered) return Promise.resolve(this);
    return new Promise((resolve) => {
      this.onAnswer = resolve as (job: Job) => void;
    });
  }

  start(lease: Lease): void {
    this.lease = lease;
    this.onAnswer?.(this);
  }

  fail(error: unknown): void {
    this.failure = { error };
    this.onAnswer?.(this);
  }
}
