import { rejectOption } from '../common/options.js';
import { startTimer, unref } from '../common/timer.js';
import { timeLeft } from '../scheduler/budget/time.js';
import { createFamily, jobsOf } from './create-limiter.js';
import { Dispatcher } from './dispatcher.js';
import type {
  AnyAttempt,
  Controls,
  Jobs,
  LimiterOptions,
  LocalOptions,
  RemoteAttempt,
  RemoteOptions,
} from './types.js';

/** A limiter for each key. */
export interface LimiterGroup<Keyed extends Jobs<AnyAttempt> = Jobs> extends Controls {
  /** The limiter for a key. It is safe to keep. */
  get(key: string | number): Keyed;
  /** The keys in memory. */
  readonly size: number;
}

/** How often a key that is in use, or has nothing to remember, is looked at. */
const SWEEP_MS = 5000;

/** A limiter with these options for each key. A key is dropped once it is idle and its windows have passed. */
export function createLimiterGroup(options?: LocalOptions): LimiterGroup;
export function createLimiterGroup(options: RemoteOptions): LimiterGroup<Jobs<RemoteAttempt>>;
export function createLimiterGroup(options: LimiterOptions): LimiterGroup<Jobs<AnyAttempt>>;
export function createLimiterGroup(options: LimiterOptions = {}): LimiterGroup<Jobs<AnyAttempt>> {
  const members = new Map<string, { dispatcher: Dispatcher; jobs: Jobs<AnyAttempt> }>();
  const dispatchers = (): Dispatcher[] => Array.from(members.values(), ({ dispatcher }) => dispatcher);
  const [family, controls] = createFamily(options, 'group', dispatchers);

  function sweepLater(key: string, dispatcher: Dispatcher, delayMs: number): void {
    const sweep = (): void => {
      const { isIdle, paused, busyBelow, budget } = dispatcher;
      const leftMs = !isIdle || paused || busyBelow.size ? SWEEP_MS : budget ? timeLeft(budget) : 0;
      if (leftMs > 0) sweepLater(key, dispatcher, leftMs);
      else members.delete(key);
    };
    unref(startTimer(sweep, delayMs));
  }

  function memberFor(key: string): { dispatcher: Dispatcher; jobs: Jobs<AnyAttempt> } {
    let member = members.get(key);
    if (!member) {
      member = { dispatcher: new Dispatcher(family, key), jobs: jobsOf(() => memberFor(key).dispatcher) };
      members.set(key, member);
      sweepLater(key, member.dispatcher, SWEEP_MS);
    }
    return member;
  }

  return {
    ...controls,
    get(key) {
      if (typeof key !== 'string' && typeof key !== 'number') rejectOption('get', 'a string or a number', key);
      return memberFor(String(key)).jobs;
    },
    get size() {
      return members.size;
    },
  };
}
