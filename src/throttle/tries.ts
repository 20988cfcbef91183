import { type Call, nextCallId } from '../call/call.js';
import type { Budget, Outcome } from '../scheduler/budget/record.js';
import { lastServed } from '../scheduler/learned/memory.js';
import { isProbing } from '../scheduler/learned/pace-wait.js';
import { backoffMs, isTimed, orderedWaitMs } from './retry-rules.js';
import { targetOf } from './target.js';

const DEFAULT_RETRIES = 3;

/** What one call has used up of its retries. An attempt that the client spent on finding a limit is free. */
export class Tries {
  /** The call's place in the queue. */
  place: number;
  readonly #call: Call;
  #retries = 0;
  /** When it first failed, on the wall clock, and how often since. */
  #failedAt = Infinity;
  #failures = 0;
  /** A refusal before this shows that the queue has not held it as the server asked, so it is never free. */
  #notBefore = 0;

  constructor(call: Call) {
    this.#call = call;
    this.place = call.id;
  }

  #isProbe({ kind, status, retryAfterMs }: Outcome, budget: Budget | undefined): boolean {
    const mayBeRefusal = status && retryAfterMs !== 0 && (kind === 'refused' || kind === 'suspect');
    if (!mayBeRefusal || !budget?.learned) return false;
    const { learned, now, wall } = budget;
    const target = targetOf(this.#call);
    // A call that is still refused after later ones of its route were served is being refused for itself.
    const isPassedOver = !retryAfterMs && (lastServed(learned, target)?.sentAt ?? 0) - now + wall > this.#failedAt;
    return !isPassedOver && isProbing(learned, target, kind === 'suspect', now);
  }

  /** Takes in a failure. Returns the delay before the next attempt, or undefined if none is left. */
  next(outcome: Outcome, budget: Budget | undefined): number | undefined {
    const { retries, maxPause } = this.#call.settings;
    const now = Date.now();
    this.#failedAt = Math.min(this.#failedAt, now);
    const isProbe = this.#isProbe(outcome, budget);
    const isFree = isProbe && retries === undefined && now >= this.#notBefore && now - this.#failedAt < maxPause;
    this.#notBefore = now + (orderedWaitMs(outcome) ?? 0) / 2;
    if (!isFree && ++this.#retries > (retries ?? DEFAULT_RETRIES)) return;
    // Calls take turns at probing, so that none uses up its retries, and one bad call does not speak for all.
    const isProbeAgain = ++this.#failures > 1 || !isFree;
    if (isProbeAgain && !isTimed(outcome) && (outcome.kind === 'refused' || outcome.kind === 'suspect'))
      this.place = nextCallId();
    // The queue does the waiting for a probe.
    return isProbe ? 0 : backoffMs(outcome, this.#retries);
  }
}
