import { createEmitter } from '../common/emitter.js';
import type { Budget } from './budget/record.js';
import { timeLeft } from './budget/time.js';
import type { BudgetStore } from './store.js';

export const SWEEP_EVERY_MS = 60_000;

export interface MemoryBudgets extends BudgetStore {
  watch(key: string, listener: () => void): () => void;
  keys(): string[];
}

export function createMemoryBudgets(budgets = new Map<string, Budget>()): MemoryBudgets {
  const { on, emit } = createEmitter<Record<string, unknown>>();
  const changes = createEmitter<Record<string, undefined>>();
  let sweepAtSize = 64;
  let sweptAt = 0;
  return {
    update(key, change): undefined {
      budgets.set(key, change(budgets.get(key)));
      changes.emit(key);
      // Sweeping as the map is used needs no timer.
      if (budgets.size > sweepAtSize || performance.now() - sweptAt > SWEEP_EVERY_MS) {
        for (const [each, budget] of budgets) if (timeLeft(budget) < 0) budgets.delete(each);
        sweepAtSize = 2 * budgets.size + 64;
        sweptAt = performance.now();
      }
    },
    peek: (key) => budgets.get(key),
    isShared: () => false,
    watch: changes.on,
    keys: () => [...budgets.keys()],
    notify: emit,
    subscribe: (key, listener) => on(key, (sender) => sender !== listener && Promise.resolve().then(listener)),
  };
}
