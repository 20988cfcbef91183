import { attempt } from '../common/attempt.js';
import { copyOf } from '../common/copy.js';
import { createMemoryBudgets } from './memory-budgets.js';
import type { BudgetChange, BudgetStore } from './store.js';

const fallbacks = new WeakMap<BudgetStore, BudgetStore>();

/** Updates a record. If the store breaks its word and fails, the limits are kept in memory instead. */
export function updateSafely(store: BudgetStore, key: string, change: BudgetChange): undefined | Promise<void> {
  try {
    return store.update(key, change)?.catch(() => updateInMemory(store, key, change));
  } catch {
    return updateInMemory(store, key, change);
  }
}

function updateInMemory(store: BudgetStore, key: string, change: BudgetChange): undefined {
  const memory = fallbacks.get(store) ?? createMemoryBudgets();
  fallbacks.set(store, memory);
  memory.update(key, (known) => change(known ?? attempt(() => copyOf(store.peek(key)))));
}
