import type { Budget } from './budget/record.js';

/** Where budgets live. */
export interface BudgetStore {
  /** Replaces a record atomically. `change` is run again if its first result could not be kept. */
  update(key: string, change: (stored: Budget | undefined) => Budget): undefined | Promise<void>;
  /** The record as this page last saw it. */
  peek(key: string): Budget | undefined;
  /** Whether other tabs see the updates. */
  isShared(): boolean;
  /** Tells the record's other users that it has changed. */
  notify(key: string, sender?: () => void): void;
  subscribe(key: string, listener: () => void): () => void;
}
