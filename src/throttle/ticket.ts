import { priorityOf } from '../call/background.js';
import type { Call } from '../call/call.js';
import type { Settings } from '../call/options.js';
import type { Flight, Target } from '../learned/target.js';
import type { Wait, WaitReason } from '../scheduler/budget/record.js';
import type { Ticket } from '../scheduler/queue.js';
import type { Round } from '../scheduler/round.js';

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
  isRetry: boolean;
  lock: NonNullable<Call['gate']>['lock'];
  /** Set once it has waited for another tab's lock: when it stops doing so. */
  lockDeadline?: number;
  /** What it was last found to wait for, and the reason last reported. */
  wait?: Wait | undefined;
  reported?: WaitReason;
  /** The room that its limits seemed to have when it was last looked at. */
  room?: number;
  /** What left, and how many calls were then in flight, itself included. */
  sent?: { flight: Flight; load: number };
  /** When it got its slot, on the monotonic clock. */
  admittedAt?: number;
}

export type CallRound = Round<CallTicket, Settings>;

export function ticketFor(call: Call, attempt: AttemptPlan, answers: Pick<Ticket, 'start' | 'fail'>): CallTicket {
  const { gate, settings } = call;
  const { weight, maxWait } = settings;
  return {
    order: attempt.place,
    priority: priorityOf(call),
    weight,
    maxWait,
    signal: (gate ?? call).signal,
    call,
    target: attempt.target,
    isRetry: attempt.number > 1,
    lock: gate?.lock,
    ...answers,
  };
}
