import { attempt } from '../common/attempt.js';
import { copyOf } from '../common/copy.js';
import { remember } from '../common/remember.js';
import { createMemoryBudgets } from './memory-budgets.js';
import type { BudgetChange, BudgetStore } from './store.js';

const fallbacks = new WeakMap<BudgetStore, BudgetStore>();

/** Updates a record. If the store breaks its word and fails, the limits are kept in memory instead. */
export function updateSafely(store: BudgetStore, key: string, change: BudgetChange): undefined | Promise<void> {
  const updateInMemory = (): undefined => {
    const memory = remember(fallbacks, store, () => createMemoryBudgets());
    memory.update(key, (known) => change(known ?? attempt(() => copyOf(store.peek(key)))));
  };
  try {
    return store.update(key, change)?.catch(updateInMemory);
  } catch {
    return updateInMemory();
  }
}
