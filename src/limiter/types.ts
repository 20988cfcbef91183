import type { Emitter } from '../common/emitter.js';
import type { Store } from '../scheduler/store.js';
import type { LimiterEvents } from './events.js';
import type { JobOptions, QueueOptions } from './options.js';
import type { Release, Task } from './run-job.js';
import type { LimiterStatus } from './status.js';

type Attempt = Release | undefined;
export type RemoteAttempt = Promise<Attempt>;
/** What `tryAcquire` returns, which with a store is a promise. */
export type AnyAttempt = Attempt | RemoteAttempt;

/** Options for `createLimiter` and `createLimiterGroup`. */
export interface LimiterOptions extends QueueOptions {
  /** Each job also takes its weight and a slot from this limiter. Default: none. */
  parent?: Jobs<AnyAttempt>;
  /** Keeps the budget in Redis, for all processes, or in IndexedDB, for all tabs. Default: memory. */
  store?: Store;
  /** Needed with a `store`, where limiters with one name share a budget. Default: none. */
  name?: string;
}

/** Options with no store in reach, and options with one. Only the first let `tryAcquire` answer without a promise. */
export type LocalOptions = LimiterOptions & { parent?: Jobs; store?: undefined };
export type RemoteOptions = LimiterOptions & ({ store: Store; name: string } | { parent: Jobs<RemoteAttempt> });

/** One queue of jobs: a limiter, or one key of a group. */
export interface Jobs<Answer extends AnyAttempt = Attempt> {
  /** Runs the task when the limits allow, and settles as it does. */
  schedule<Result>(task: Task<Result>, options?: JobOptions): Promise<Result>;
  /** A function that schedules each call of `fn`. */
  wrap<This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options?: JobOptions,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>>;
  /** Waits for a slot, and keeps it until it is released. */
  acquire(options?: Omit<JobOptions, 'timeout'>): Promise<Release>;
  /** Takes a slot if one is free now and nobody is ahead; else undefined. */
  tryAcquire(options?: Pick<JobOptions, 'weight' | 'priority'>): Answer;
  /** What is left, what is queued, and what a job of this weight would meet. It costs no budget. */
  status(options?: Pick<JobOptions, 'weight'>): LimiterStatus;
  /** Adds to what is left of the `quota`, or takes from it if negative. Resolves once the store has the change. */
  topUp(amount: number): Promise<void>;
  /** Resolves once nothing is queued or running. */
  idle(): Promise<void>;
  /** Holds the waiting jobs until `resume`. */
  pause(): void;
  /** Lets go the jobs that `pause` holds. */
  resume(): void;
  /** Rejects the waiting jobs with a `QueueClearedError`. */
  clearQueue(): void;
}

export interface Controls extends Pick<Emitter<LimiterEvents>, 'on'> {
  /** Changes the options given. Limits apply to waiting jobs too; the rest, to later jobs. */
  configure(options: QueueOptions): void;
  /** Rejects new jobs, its children's too, with a `LimiterClosedError`. Resolves once the earlier ones have ended. */
  close(): Promise<void>;
}

/** Runs jobs within limits. */
export interface Limiter<Answer extends AnyAttempt = Attempt> extends Jobs<Answer>, Controls {}
