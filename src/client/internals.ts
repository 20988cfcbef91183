import type { ResponseStore } from '../cache/tiers/response-store.js';
import type { Settings } from '../call/options.js';
import type { BudgetStore } from '../scheduler/store.js';
import type { Origins } from '../throttle/origins.js';

/** What the package's other entries need of a client. It is no part of the public interface. */
export interface Internals {
  responses: ResponseStore;
  budgets: BudgetStore;
  origins: Origins;
  settings(): Settings;
}

/** Where a client keeps them. The key is the same in every copy of the library. */
export const INTERNALS: unique symbol = Symbol.for('limited-fetch.internals');

export const internalsOf = (client: object): Internals => (client as { [INTERNALS]: Internals })[INTERNALS];
