import { abortable, onAbort, reasonOf, throwIfAborted } from '../common/abort.js';
import { withDeadline } from '../common/deadline.js';
import { rejectOption } from '../common/options.js';
import type { Dispatcher } from './dispatcher.js';
import { Job } from './job.js';
import { type JobSettings, readJobOptions } from './options.js';

/** What a task gets when it starts. */
export interface JobContext {
  /** Aborts with the job's own signal, and at its `timeout`. Undefined if it has neither. */
  signal: AbortSignal | undefined;
}

export type Task<Result> = (context: JobContext) => Result | PromiseLike<Result>;

/** Frees a slot. Calling it again does nothing. */
export type Release = () => void;

function report({ family, key }: Dispatcher, name: 'queued' | 'sent' | 'settled', job: Job): void {
  family.events.emit(name, { id: job.order, weight: job.weight, key });
}

function fail({ family, key }: Dispatcher, job: Job, error: unknown): never {
  family.events.emit('settled', { id: job.order, weight: job.weight, key, error });
  throw error;
}

function queue(dispatcher: Dispatcher, job: Job): void {
  dispatcher.unbegun++;
  report(dispatcher, 'queued', job);
  dispatcher.enqueue(job);
}

/** Throws unless the job may use its slot. */
function begin(dispatcher: Dispatcher, job: Job): void {
  dispatcher.unbegun--;
  if (job.failure) fail(dispatcher, job, job.failure.error);
  if (job.signal?.aborted) {
    dispatcher.withdraw(job);
    fail(dispatcher, job, reasonOf(job.signal));
  }
  report(dispatcher, 'sent', job);
}

function releaseOf(dispatcher: Dispatcher, job: Job): Release {
  let isHeld = true;
  return () => {
    if (!isHeld) return;
    isHeld = false;
    dispatcher.release(job);
    report(dispatcher, 'settled', job);
  };
}

/** A job with all that it takes to run it. A long queue holds little else, which keeps garbage collection cheap. */
class ScheduledJob<Result> extends Job {
  readonly dispatcher: Dispatcher;
  readonly task: Task<Result>;
  readonly timeout: number;

  constructor(dispatcher: Dispatcher, task: Task<Result>, settings: JobSettings) {
    super(settings, dispatcher.family.settings.maxWait);
    this.dispatcher = dispatcher;
    this.task = task;
    this.timeout = settings.timeout ?? dispatcher.family.settings.timeout;
  }
}

export function schedule<Result>(dispatcher: Dispatcher, task: Task<Result>, options: unknown): Promise<Result> {
  try {
    if (typeof task !== 'function') rejectOption('schedule', 'a function', task);
    const job = new ScheduledJob(dispatcher, task, readJobOptions(options));
    queue(dispatcher, job);
    // Run at once beside others that have yet to begin, it could overtake one that got its slot earlier.
    return job.isAnswered && dispatcher.unbegun === 1 ? start(job) : job.answered().then(start);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Not async: Chromium takes quadratic time over promises that reject before they have a handler. */
function start<Result>(job: ScheduledJob<Result>): Promise<Result> {
  begin(job.dispatcher, job);
  return run(job);
}

async function run<Result>(job: ScheduledJob<Result>): Promise<Result> {
  const { dispatcher, task, signal, timeout } = job;
  let running: Promise<Result> | undefined;
  let result: Result;
  try {
    if (signal || timeout < Infinity) running = runWithin(timeout, signal, task);
    result = await (running ? abortable(running, signal) : task({ signal }));
  } catch (error) {
    const release = (): void => dispatcher.release(job);
    // An abort rejects at once, but work that goes on keeps its slot until it ends or times out.
    if (running && signal?.aborted) running.then(release, release);
    else release();
    fail(dispatcher, job, error);
  }
  dispatcher.release(job);
  report(dispatcher, 'settled', job);
  return result;
}

function runWithin<Result>(timeout: number, signal: AbortSignal | undefined, task: Task<Result>): Promise<Result> {
  let unlink: (() => void)[] = [];
  return withDeadline(timeout, async (deadline) => {
    throwIfAborted(signal);
    if (!deadline || !signal) return task({ signal: deadline ?? signal });
    // In Node 20, `AbortSignal.any` leaves a trace of each job on a long-lived signal.
    const either = new AbortController();
    unlink = [deadline, signal].map((each) => onAbort(each, () => either.abort(each.reason)));
    return task({ signal: either.signal });
  }).finally(() => {
    for (const stopWatching of unlink) stopWatching();
  });
}

export async function acquire(dispatcher: Dispatcher, options: unknown): Promise<Release> {
  const job = new Job(readJobOptions(options), dispatcher.family.settings.maxWait);
  queue(dispatcher, job);
  await job.answered();
  begin(dispatcher, job);
  return releaseOf(dispatcher, job);
}

export function tryAcquire(
  dispatcher: Dispatcher,
  options: unknown,
): Release | undefined | Promise<Release | undefined> {
  const job = new Job(readJobOptions(options), Infinity);
  dispatcher.enqueue(job, () => dispatcher.withdraw(job));
  const conclude = (): Release | undefined => {
    if (job.failure?.error !== undefined) throw job.failure.error;
    // Asked from a listener in the middle of an update, it has had no answer.
    if (!job.lease) return void dispatcher.withdraw(job);
    report(dispatcher, 'queued', job);
    report(dispatcher, 'sent', job);
    return releaseOf(dispatcher, job);
  };
  return dispatcher.isRemote ? job.answered().then(conclude) : conclude();
}
