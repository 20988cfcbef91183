import { createResponseStore, type ResponseStore } from '../cache/tiers/response-store.js';
import { createEmitter, type Emitter } from '../common/emitter.js';
import { remember } from '../common/remember.js';
import type { BudgetStore, StorageEvent } from '../scheduler/store.js';
import { createChannel } from '../storage/channel.js';
import { createDatabase } from '../storage/database.js';
import { createSharedBudgets, type SharedBudgets } from '../storage/shared-budgets.js';
import { register } from './internals.js';

interface Stores {
  budgets: BudgetStore;
  responses: ResponseStore;
  events: Emitter<{ storage: StorageEvent }>;
}

const storesByName = new Map<string, Stores>();

/** The stores that clients of one name share. Nothing is opened until a call needs it. */
export function storesNamed(name: string): Stores {
  return remember(storesByName, name, () => {
    const fullName = `limited-fetch:${name}`;
    const events = createEmitter<{ storage: StorageEvent }>();
    const database = createDatabase(fullName, (event) => events.emit('storage', event));
    const channel = createChannel(fullName, (...message) => {
      responses.receive(...message);
      budgets.receive(...message);
    });
    const responses: ResponseStore = createResponseStore(fullName, database, channel);
    const budgets: SharedBudgets = createSharedBudgets(database, channel);
    const stores = { budgets, responses, events };
    // They outlive their clients.
    register(stores);
    return stores;
  });
}
