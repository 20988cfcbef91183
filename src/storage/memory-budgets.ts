import type { Budget } from '../limiter/budget/record.js';
import { lifetimeOf } from '../limiter/budget/time.js';
import type { BudgetStore } from '../limiter/store.js';

export const isSpent = (budget: Budget): boolean => budget.wall + lifetimeOf(budget) < Date.now();

export function createMemoryBudgets(): BudgetStore {
  const budgets = new Map<string, Budget>();
  const listenersByKey = new Map<string, Set<() => void>>();
  let sweepAtSize = 64;
  return {
    update(key, change): undefined {
      budgets.set(key, change(budgets.get(key)));
      // Sweeping as the map grows needs no timer.
      if (budgets.size > sweepAtSize) {
        for (const [each, budget] of budgets) if (isSpent(budget)) budgets.delete(each);
        sweepAtSize = 2 * budgets.size + 64;
      }
    },
    peek: (key) => budgets.get(key),
    isShared: () => false,
    notify(key, sender) {
      for (const listener of listenersByKey.get(key) ?? []) if (listener !== sender) Promise.resolve().then(listener);
    },
    subscribe(key, listener) {
      const listeners = listenersByKey.get(key) ?? new Set();
      listenersByKey.set(key, listeners.add(listener));
      return () => {
        if (listeners.delete(listener) && !listeners.size) listenersByKey.delete(key);
      };
    },
  };
}
