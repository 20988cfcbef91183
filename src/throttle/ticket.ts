import type { Call } from '../call/call.js';
import type { Flight, Target } from '../learned/target.js';
import type { Wait, WaitReason } from '../scheduler/budget/record.js';
import { PRIORITIES, type Ticket } from '../scheduler/queue.js';

/** What the retry layer says about an attempt. */
export interface AttemptPlan {
  number: number;
  target: Target;
  /** Lower goes first. */
  place: number;
  onSent(queuedMs: number): void;
}

/** One attempt's place in its origin's queue. */
export interface CallTicket extends Ticket {
  call: Call;
  target: Target;
  maxPause: number;
  isRetry: boolean;
  lock: NonNullable<Call['gate']>['lock'];
  /** Set once it has waited for another tab's lock: when it stops doing so. */
  lockDeadline?: number;
  /** What it was last found to wait for, and the reason last reported. */
  wait?: Wait | undefined;
  reported?: WaitReason;
  /** What left, and how many calls were then in flight, itself included. */
  sent?: { flight: Flight; load: number };
  /** When it got its slot, on the monotonic clock. */
  admittedAt?: number;
}

export function ticketFor(call: Call, attempt: AttemptPlan, answers: Pick<Ticket, 'start' | 'fail'>): CallTicket {
  const { init, gate, settings } = call;
  const { weight, maxWait, maxPause } = settings;
  return {
    order: attempt.place,
    priority: PRIORITIES[init.priority ?? 'auto'] ?? 0,
    weight,
    maxWait,
    maxPause,
    signal: (gate ?? call).signal,
    call,
    target: attempt.target,
    isRetry: attempt.number > 1,
    lock: gate?.lock,
    ...answers,
  };
}
