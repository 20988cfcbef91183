import type { ResponseStore } from '../cache/tiers/response-store.js';
import type { Settings } from '../call/options.js';
import { sharedByCopies } from '../common/global.js';
import { onCollected } from '../common/lifetime.js';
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

/** A client, or the stores that clients of one name share. */
export type Resettable = Pick<Internals, 'responses' | 'budgets'> & Partial<Internals>;

/** The function that has taken a call. */
export interface Receiver {
  enter: typeof fetch;
  /** The global `fetch` from before it was made. */
  beneath: typeof fetch;
  isInstalled: boolean;
}

/** Where the other entries meet every copy of the library, so later versions must keep its shape. */
interface Registry {
  all: Set<WeakRef<Resettable>>;
  /** While it is set, it takes every call in place of the client. */
  divert?: ((args: Parameters<typeof fetch>, receiver: Receiver) => Promise<Response>) | undefined;
  /** Set by `limited-fetch/redis`: whether these are the arguments of a store's own command. */
  isStoreCommand?: (...args: Parameters<typeof fetch>) => boolean;
}

export const registry = (): Registry => sharedByCopies('registry', { all: new Set() });

export function register(resettable: Resettable): void {
  // Cloudflare Workers with an older compatibility date have none.
  if (!globalThis.WeakRef) return;
  const reference = new WeakRef(resettable);
  registry().all.add(reference);
  onCollected(resettable, () => registry().all.delete(reference));
}
