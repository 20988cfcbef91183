import type { Budget, WaitReason } from './budget/record.js';

/** What only a remote store knows. */
export interface UpdateContext {
  /** Its own clock, in epoch milliseconds. */
  clock?: { wall: number };
  /** It is down, and what waits is to fail with this. */
  error?: Error;
}

export type BudgetChange = (stored: Budget | undefined, context?: UpdateContext) => Budget;

/** Where budgets live. */
export interface BudgetStore {
  /** Replaces a record atomically, and never fails. `change` is run again if its result could not be kept. */
  update(key: string, change: BudgetChange): undefined | Promise<void>;
  /** The record as this page last saw it. */
  peek(key: string): Budget | undefined;
  /** Whether that is how it stands, but for what its users have yet to tell it. Only a slow store need say. */
  isCurrent?(key: string): boolean;
  /** Whether other tabs or processes see the updates. */
  isShared(): boolean;
  /** Tells the record's other users that it has changed. */
  notify(key: string, sender?: () => void): void;
  subscribe(key: string, listener: () => void): () => void;
  /** Brings `peek` up to date, keeps it so, and calls back when it changes. Returns the function that stops. */
  watch?(key: string, listener: () => void): () => void;
  /** The keys of the records that it knows of. */
  keys?(): string[] | Promise<string[]>;
  /** How soon to look again during these waits, where `notify` does not reach the other users. */
  pollMs?(waits: { reason: WaitReason; until: number }[]): number | undefined;
  /** Only one scheduler uses it, so slots need no lease. */
  isPrivate?: boolean;
}

export interface StorageEvent {
  available: boolean;
  error?: unknown;
}

/** A place for budgets outside the process, such as `createRedisStore` makes. */
export interface Store {
  open(name: string, report: (event: StorageEvent) => void): BudgetStore;
}
