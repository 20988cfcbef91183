import type { Budget } from '../scheduler/budget/record.js';
import type { BudgetStore } from '../scheduler/store.js';

/** A store of one record, for one scheduler. */
export function createPrivateBudget(): BudgetStore {
  let budget: Budget | undefined;
  return {
    isPrivate: true,
    update(_, change): undefined {
      budget = change(budget);
    },
    peek: () => budget,
    isShared: () => false,
    notify() {},
    subscribe: () => () => {},
  };
}
