import type { Duration } from '../common/duration.js';
import {
  oneOf,
  type Readers,
  readDuration,
  reader,
  readOptions,
  readString,
  readTimeout,
  rejectOption,
  wholeNumber,
} from '../common/options.js';
import { PRIORITIES } from '../common/priorities.js';
import { type LimitOptions, type Limits, limitReaders, readWeight } from '../scheduler/limits.js';
import type { Store } from '../scheduler/store.js';

interface Deadlines {
  /** The longest time in the queue. A number is milliseconds. Default: no limit. */
  maxWait?: Duration;
  /**
   * The longest that a scheduled job may run. Then it rejects and its slot is freed. A number is milliseconds, and `0`
   * or `false` is no timeout. Default: no limit.
   */
  timeout?: Duration | false;
}

/** Options for one job. */
export interface JobOptions extends Deadlines {
  /** What the job costs against rates, `quota` and `maxRunningWeight`. Default: 1. */
  weight?: number;
  /** Higher goes first. `'high'` is 1 and `'low'` is -1. Default: 0. */
  priority?: number | RequestPriority;
  /** Rejects the job at once. Default: none. */
  signal?: AbortSignal | null | undefined;
}

export interface QueueOptions extends LimitOptions, Deadlines {
  /** Jobs running at once. Default: no limit. */
  concurrency?: number;
  /** The total weight of the jobs running at once. Default: no limit. */
  maxRunningWeight?: number;
  /** The total weight that may ever start. Only `topUp` refills it. Default: no limit. */
  quota?: number;
  /** Which job a full queue rejects. Default: `'reject-newest'`. */
  overflow?: 'reject-newest' | 'drop-oldest' | 'drop-lowest-priority';
}

interface JobDeadlines {
  maxWait: number;
  timeout: number;
}

export interface JobSettings extends Partial<JobDeadlines> {
  weight?: number;
  priority?: number;
  signal?: AbortSignal | undefined;
}

export interface Settings
  extends Limits,
    JobDeadlines,
    Required<Pick<QueueOptions, 'concurrency' | 'maxRunningWeight' | 'quota' | 'overflow'>> {
  name?: string;
  store?: Store;
}

export const defaults: Settings = {
  rate: [],
  concurrency: Infinity,
  maxRunningWeight: Infinity,
  quota: Infinity,
  minInterval: 0,
  maxQueue: Infinity,
  overflow: 'reject-newest',
  maxWait: Infinity,
  timeout: Infinity,
};

const deadlineReaders: Readers<JobDeadlines> = { maxWait: readDuration, timeout: readTimeout };

export const settingReaders: Readers<Settings> = {
  ...limitReaders,
  ...deadlineReaders,
  concurrency: wholeNumber(1),
  maxRunningWeight: reader('a number above 0', (value) => typeof value === 'number' && value > 0),
  quota: reader('a number from 0', (value) => typeof value === 'number' && value >= 0),
  overflow: oneOf('reject-newest', 'drop-oldest', 'drop-lowest-priority'),
  name: readString,
  store: reader('what createRedisStore or createTabStore returns', (value: Store | null) => !!value?.open),
};

function readPriority(value: unknown, name: string): number {
  const priority = typeof value === 'string' ? PRIORITIES[value as RequestPriority] : value;
  return Number.isFinite(priority)
    ? (priority as number)
    : rejectOption(name, 'a number, "high", "auto" or "low"', value);
}

export function readSignal(value: unknown, name: string): AbortSignal | undefined {
  if (value === null) return;
  // By its shape, because it may come from another realm.
  return (value as AbortSignal).addEventListener ? (value as AbortSignal) : rejectOption(name, 'an AbortSignal', value);
}

const jobReaders: Readers<JobSettings> = {
  ...deadlineReaders,
  weight: readWeight,
  priority: readPriority,
  signal: readSignal,
};

const NO_OPTIONS: JobSettings = {};

export const readJobOptions = (options: unknown): JobSettings =>
  options === undefined ? NO_OPTIONS : readOptions(jobReaders, options, 'options');
