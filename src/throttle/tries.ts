import { type Call, nextCallId } from '../call/call.js';
import { isUnavailable, type Outcome } from '../learned/outcome.js';
import { peekLearned } from '../learned/record.js';
import { lastServed } from '../learned/served.js';
import { isFindingLimit, pausedMsOf } from '../learned/silent/learn.js';
import type { Budget } from '../scheduler/budget/record.js';
import { backoffMs, orderedWaitMs } from './retry-rules.js';
import { targetOf } from './target.js';

const DEFAULT_RETRIES = 3;
/** Taken from a call's id, it puts the call before all that have not been sent. */
const HEAD_START = 2 ** 40;

/** What one call has used up of its retries. An attempt that the client spent on finding a limit is free. */
export class Tries {
  /** The call's place in the queue. */
  place: number;
  readonly #call: Call;
  #retries = 0;
  /** When it first failed, on the wall clock. */
  #failedAt: number | undefined;
  /** A refusal before this shows that the queue has not held it as the server asked, so it is never free. */
  #notBefore = 0;

  constructor(call: Call) {
    this.#call = call;
    this.place = call.id;
  }

  /** Takes in a failure. Returns the delay before the next attempt, or undefined if none is left. */
  next(outcome: Outcome, budget: Budget | undefined): number | undefined {
    const { retries, maxPause } = this.#call.settings;
    const { kind, status, retryAfterMs } = outcome;
    const now = Date.now();
    const isFirst = this.#failedAt === undefined;
    this.#failedAt ??= now;
    const orderedMs = orderedWaitMs(outcome);

    const learned = peekLearned(budget);
    const target = targetOf(this.#call);
    const heldMs = learned
      ? Math.min(pausedMsOf(learned, target, budget!.now), performance.now() - this.#call.madeAt)
      : 0;
    const patienceMs = Math.max(0, maxPause - Math.max(heldMs, now - this.#failedAt));
    const served = learned && lastServed(learned.served, target);
    // A call that is still refused after later ones of its route were served is being refused for itself.
    const isPassedOver = !retryAfterMs && !!served && served.sentAt - budget!.now + budget!.wall > this.#failedAt;
    const isFinding = !!learned && !isPassedOver && isFindingLimit(learned, target, outcome, budget!.now);
    const isFree = isFinding && retries === undefined && now >= this.#notBefore && patienceMs > 0;
    this.#notBefore = now + (orderedMs ?? 0) / 2;
    if (!isFree && ++this.#retries > (retries ?? DEFAULT_RETRIES)) return;

    // Calls take turns at asking, so that none uses up its retries, and one bad call does not speak for all.
    const keepsPlace = orderedMs !== undefined || kind === 'answered' || (isFirst && isFree);
    this.place = keepsPlace ? this.#call.id - HEAD_START : nextCallId();

    if (retryAfterMs! > maxPause) return;
    // The queue waits out a limit, for every call alike.
    if (kind === 'refused' && !isUnavailable(outcome) && (isFinding || orderedMs !== undefined)) return 0;
    // What may be a limit is given twice as long as an error.
    const mayBeLimit = kind === 'refused' ? !isPassedOver : status === 503 && !!served;
    const backoff = backoffMs(Math.max(1, this.#retries) + Number(mayBeLimit));
    const delayMs = kind === 'refused' ? (retryAfterMs ?? backoff) : Math.max(retryAfterMs ?? 0, backoff);
    if (delayMs <= patienceMs || (kind !== 'refused' && !retryAfterMs)) return delayMs;
  }
}
