import type { BudgetStore } from '../scheduler/store.js';

const MOST_ORIGINS = 20;

/** The origins to show: those of the latest calls, and those that other tabs or earlier visits have a record of. */
export class OriginList {
  /** How to stop following each one's record. The most recently called is last. */
  readonly #followed = new Map<string, (() => void) | undefined>();
  readonly #budgets: BudgetStore;
  #isStopped = false;

  constructor(budgets: BudgetStore) {
    this.#budgets = budgets;
  }

  get all(): string[] {
    return [...this.#followed.keys()].sort();
  }

  add(origin: string): void {
    // While it is watched, the store keeps its copy of the record up to date.
    const stop = this.#followed.get(origin) ?? this.#budgets.watch?.(origin, () => {});
    this.#followed.delete(origin);
    this.#followed.set(origin, stop);
    for (const [oldest, stopOldest] of this.#followed) {
      if (this.#followed.size <= MOST_ORIGINS) break;
      stopOldest?.();
      this.#followed.delete(oldest);
    }
  }

  async addStored(): Promise<void> {
    for (const origin of (await this.#budgets.keys?.()) ?? []) {
      if (!this.#isStopped && !this.#followed.has(origin) && this.#followed.size < MOST_ORIGINS) this.add(origin);
    }
  }

  stop(): void {
    this.#isStopped = true;
    for (const stop of this.#followed.values()) stop?.();
    this.#followed.clear();
  }
}
