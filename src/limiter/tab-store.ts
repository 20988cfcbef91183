import { sha256 } from '../common/sha256.js';
import type { BudgetStore, StorageEvent, Store } from '../scheduler/store.js';
import { createChannel } from '../storage/channel.js';
import { createDatabase } from '../storage/database.js';
import { createSharedBudgets, type SharedBudgets } from '../storage/shared-budgets.js';

/** Apart from every client's database, whose name has a colon here. */
const DATABASE = 'limited-fetch-limiters';

/** All of a page's limiters use one connection and one channel. */
let shared: BudgetStore | undefined;
let lastFailure: unknown;

function openShared(): BudgetStore {
  const database = createDatabase(DATABASE, ({ error }) => {
    lastFailure = error;
  });
  const channel = createChannel(DATABASE, (...message) => budgets.receive(...message));
  const budgets: SharedBudgets = createSharedBudgets(database, channel);
  return budgets;
}

function open(name: string, report: (event: StorageEvent) => void): BudgetStore {
  shared ??= openShared();
  const budgets = shared;
  // Hashed, because a group's key may be a credential.
  const storedKey = (key: string): string => `${name}:${sha256(key).slice(0, 32)}`;
  let wasShared = true;

  function reportChange(): undefined {
    if (budgets.isShared() === wasShared) return;
    wasShared = !wasShared;
    report(wasShared ? { available: true } : { available: false, error: lastFailure });
  }

  return {
    update: (key, change) => budgets.update(storedKey(key), change)?.then(reportChange) ?? reportChange(),
    peek: (key) => budgets.peek(storedKey(key)),
    isCurrent: (key) => budgets.isCurrent!(storedKey(key)),
    isShared: budgets.isShared,
    notify: (key, sender) => budgets.notify(storedKey(key), sender),
    subscribe: (key, listener) => budgets.subscribe(storedKey(key), listener),
  };
}

/** Keeps budgets in IndexedDB, for the `store` option of limiters, so that a site's tabs and workers share them. */
export function createTabStore(): Store {
  return { open };
}
