import type { Marks } from '../cache/tiers/marks.js';
import { ResponseStore } from '../cache/tiers/response-store.js';
import { attempt } from '../common/attempt.js';
import { createEmitter, type Emitter } from '../common/emitter.js';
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
  let stores = storesByName.get(name);
  if (!stores) {
    const fullName = `limited-fetch:${name}`;
    const events = createEmitter<{ storage: StorageEvent }>();
    const database = createDatabase(fullName, (event) => events.emit('storage', event));
    const channel = createChannel(
      fullName,
      ([topic, key, value]) => {
        if (topic === 'budget') budgets.onChangedElsewhere(key);
        else if (topic === 'saved') budgets.onSavedElsewhere(key, value);
        else if (topic === 'stored') responses.onStoredElsewhere(key);
        else if (topic === 'marked') attempt(() => responses.onMarked(value as Marks));
        else if (topic === 'dropped') responses.onDroppedElsewhere(key.split('\n'));
      },
      // A page restored from the back/forward cache has missed every message.
      () => {
        responses.restart();
        budgets.onChangedElsewhere();
      },
    );
    const responses: ResponseStore = new ResponseStore(fullName, database, channel);
    const budgets: SharedBudgets = createSharedBudgets(database, channel);
    stores = { budgets, responses, events };
    storesByName.set(name, stores);
    // They outlive their clients.
    register(stores);
  }
  return stores;
}
