import { hasRates } from './budget/admission.js';
import type { Budget } from './budget/record.js';

/** How long a record may stand in for the store, where the store's other users send word when they join. */
const GOOD_FOR_MS = 500;

/**
 * The fast path for a slow store. While only concurrency limits, a freed slot goes straight to the next ticket: the
 * stored count stays right, so the update can wait.
 */
export class HandOver {
  #budget: Budget | undefined;
  #until = 0;
  /** When the update under way began, unless something has happened since that it may not reflect. */
  #updateBeganAt: number | undefined;

  /** The record to decide by, while slots may be handed over. */
  get budget(): Budget | undefined {
    return this.#budget && performance.now() < this.#until ? this.#budget : undefined;
  }

  stop(): void {
    this.#budget = this.#updateBeganAt = undefined;
  }

  beforeUpdate(): void {
    this.#updateBeganAt = performance.now();
  }

  /** Starts or goes on from this record if it allows that, and else stops. */
  afterUpdate(budget: Budget | undefined, goodForMs = GOOD_FOR_MS): void {
    this.#until = (this.#updateBeganAt ?? -Infinity) + goodForMs;
    this.#budget = budget && !hasRates(budget) ? budget : undefined;
  }
}
