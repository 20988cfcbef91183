import type { Call } from '../call/call.js';
import { learnedOf } from '../learned/record.js';
import { lastServed } from '../learned/served.js';
import { isFindingLimit, pausedMsOf } from '../learned/silent/learn.js';
import type { Target } from '../learned/target.js';
import { nextCallId } from '../rules/call.js';
import { isJob } from '../rules/jobs.js';
import type { Outcome } from '../rules/outcome.js';
import { isUnavailable } from '../rules/outcome.js';
import { backoffMs, DEFAULT_RETRIES, namedWaitMs } from '../rules/retries.js';
import type { Budget } from '../scheduler/budget/record.js';

/** Taken from a call's id, it puts the call before all that have not been sent. */
const HEAD_START = 2 ** 40;

/** What one call has used up of its retries. An attempt that the client spent on finding a limit is free. */
export interface Tries {
  /** The call's place in the queue. */
  place: number;
  used: number;
  /** When it first failed, on the wall clock. */
  failedAt?: number;
}

/** Takes in a failure. Returns the delay before the next attempt, or undefined if none is left. */
export function noteFailure(
  tries: Tries,
  call: Call,
  target: Target,
  outcome: Outcome,
  budget: Budget,
): number | undefined {
  const { retries, maxPause } = call.settings;
  const { kind, retryAfterMs } = outcome;
  const isRefused = kind === 'refused';
  const now = Date.now();
  const isFirst = tries.failedAt === undefined;
  tries.failedAt ??= now;
  const isOrdered = namedWaitMs(outcome) !== undefined;

  const learned = learnedOf(budget);
  const pausedMs = pausedMsOf(learned, target, budget.now);
  const heldMs = Math.min(pausedMs, performance.now() - call.madeAt);
  const patienceMs = Math.max(0, maxPause - Math.max(heldMs, now - tries.failedAt));
  const served = lastServed(learned.served, target);
  // A call that is still refused after later ones of its route were served is being refused for itself.
  const isPassedOver = !retryAfterMs && !!served && served.sentAt - budget.now + budget.wall > tries.failedAt;
  const isFinding = !isPassedOver && isFindingLimit(learned, target, outcome, budget.now - (outcome.tookMs ?? 0));
  const isFree = isFinding && retries === undefined && patienceMs > 0;
  if (retryAfterMs! > maxPause || (!isFree && ++tries.used > (retries ?? DEFAULT_RETRIES))) return;

  // Calls take turns at asking, so that none uses up its retries, and one bad call does not speak for all.
  const keepsPlace = isOrdered || kind === 'answered' || (isFirst && isFree);
  tries.place = keepsPlace ? call.id - HEAD_START : nextCallId();

  // The queue waits out a limit, for every call alike.
  if (isRefused && !isUnavailable(outcome) && (isFinding || isOrdered)) return 0;
  // What may be a limit is given twice as long as an error.
  const backoff = backoffMs(Math.max(1, tries.used) + Number(isRefused && !isPassedOver));
  if (!isRefused && !retryAfterMs) return backoff;
  // Somebody is waiting, and nothing says that it will pass. Eleven seconds leave time for the ordinary retries.
  const isInVain =
    !isOrdered &&
    !isJob(call) &&
    retries === undefined &&
    Math.max(served ? pausedMs : 0, now - tries.failedAt) + backoff > 11_000;
  if (isInVain) return;
  const delayMs = isRefused ? (retryAfterMs ?? backoff) : Math.max(retryAfterMs!, backoff);
  return delayMs <= patienceMs ? delayMs : undefined;
}
