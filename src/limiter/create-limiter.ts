import { createEmitter } from '../common/emitter.js';
import { keepFixed, type Readers, readOptions, rejectOption } from '../common/options.js';
import { Dispatcher, type Family } from './dispatcher.js';
import type { LimiterEvents } from './events.js';
import {
  defaults,
  type JobOptions,
  type QueueOptions,
  readJobOptions,
  type Settings,
  settingReaders,
} from './options.js';
import { acquire, schedule, tryAcquire } from './run-job.js';
import { statusOf } from './status.js';
import type {
  AnyAttempt,
  Controls,
  Jobs,
  Limiter,
  LimiterOptions,
  LocalOptions,
  RemoteAttempt,
  RemoteOptions,
} from './types.js';

const dispatchers = new WeakMap<object, () => Dispatcher>();

interface AllSettings extends Settings, Partial<Pick<Family, 'parent'>> {}

const readers: Readers<AllSettings> = {
  ...settingReaders,
  parent: (value, name) => dispatchers.get(value as object) ?? rejectOption(name, 'a limiter', value),
};

/** Reads the options into what the dispatchers share, with the controls that act on them all. */
export function createFamily(options: unknown, kind: string, members: () => Iterable<Dispatcher>): [Family, Controls] {
  const settings: AllSettings = { ...defaults, ...readOptions(readers, options, 'options') };
  const events = createEmitter<LimiterEvents>();
  const { store, name, parent } = settings;
  // Limiters that shared a record by accident would spend each other's quota.
  if (store && !name) rejectOption('options.name', 'a name for the budget in the store', name);
  const address = store && `${kind}:${name}`;
  for (let above = parent?.().family; address && above; above = above.parent?.().family) {
    if (above.address === address) rejectOption('options.name', "a name other than its parent's", name);
  }
  const budgets = store?.open(address!, (event) => events.emit('storage', event));
  const family = { settings, isClosed: false, address, events, budgets, parent };
  function configure(changes: QueueOptions): void {
    const changed = { ...family.settings, ...readOptions(readers, changes, 'options') };
    family.settings = keepFixed(family.settings, changed, ['name', 'store', 'parent']);
    for (const dispatcher of members()) dispatcher.applySettings();
  }
  async function close(): Promise<void> {
    family.isClosed = true;
    const busy = (): Dispatcher[] =>
      [...members()].flatMap((each) => [each, ...each.busyBelow]).filter(({ isIdle }) => !isIdle);
    // A child's job can make an idle parent busy again.
    while (busy().length) await Promise.all(busy().map((each) => each.idle()));
  }
  return [family, { on: events.on, configure, close }];
}

/** The dispatcher is looked up for each call, because a group's may have been swept since the last. */
export function jobsOf(dispatcher: () => Dispatcher): Jobs<AnyAttempt> {
  const jobs: Jobs<AnyAttempt> = {
    schedule: (task, options) => schedule(dispatcher(), task, options),
    wrap<This, Args extends unknown[], Result>(fn: (this: This, ...args: Args) => Result, options?: JobOptions) {
      if (typeof fn !== 'function') rejectOption('wrap', 'a function', fn);
      const settings = options && readJobOptions(options);
      return function (this: This, ...args: Args) {
        return schedule(dispatcher(), () => fn.apply(this, args) as Awaited<Result>, settings);
      };
    },
    acquire: (options) => acquire(dispatcher(), options),
    tryAcquire: (options) => tryAcquire(dispatcher(), options),
    status: (options) => statusOf(dispatcher(), readJobOptions(options).weight ?? 1),
    topUp(amount) {
      if (!Number.isFinite(amount)) rejectOption('topUp', 'a finite number', amount);
      if (dispatcher().family.settings.quota === Infinity) rejectOption('topUp', 'a limiter with a quota', 'none');
      return dispatcher().topUp(amount);
    },
    idle: () => dispatcher().idle(),
    pause: () => dispatcher().setPaused(true),
    resume: () => dispatcher().setPaused(false),
    clearQueue: () => dispatcher().clear(),
  };
  dispatchers.set(jobs, dispatcher);
  return jobs;
}

/**
 * Limits any asynchronous work. Nothing is limited by default.
 * @example
 * const limiter = createLimiter({ concurrency: 2, rate: { limit: 10, per: '1s' } });
 * const result = await limiter.schedule(() => work());
 */
export function createLimiter(options?: LocalOptions): Limiter;
export function createLimiter(options: RemoteOptions): Limiter<RemoteAttempt>;
export function createLimiter(options: LimiterOptions): Limiter<AnyAttempt>;
export function createLimiter(options: LimiterOptions = {}): Limiter<AnyAttempt> {
  const [family, controls] = createFamily(options, 'limiter', () => [dispatcher]);
  const dispatcher: Dispatcher = new Dispatcher(family);
  const jobs = jobsOf(() => dispatcher);
  return Object.assign(jobs, controls);
}
