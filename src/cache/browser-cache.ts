import { directivesOf, serverLifetime } from '../headers/cache-control.js';
import { prefixOf } from './keys.js';
import type { ResponseStore } from './tiers/response-store.js';

const MOST_REMEMBERED_URLS = 1000;

/** Tracks which URLs the browser's own cache, which sits under this one, could answer wrongly. */
export class BrowserCache {
  readonly #store: ResponseStore;
  /** URLs whose last answer it cannot reuse. */
  readonly #uncacheable = new Set<string>();

  constructor(store: ResponseStore) {
    this.#store = store;
  }

  /** It knows nothing of invalidations or identities. */
  mayInterfere(key: string, hasIdentity: boolean): boolean {
    return !this.#uncacheable.has(prefixOf(key)) && (hasIdentity || this.#store.needsRevalidation(key));
  }

  note(key: string, { status, headers, redirected }: Response): void {
    const prefix = prefixOf(key);
    const isReusable =
      serverLifetime(status, headers, Date.now(), true) || directivesOf(headers).has('stale-while-revalidate');
    if (redirected || isReusable) {
      this.#uncacheable.delete(prefix);
      this.#store.requireRevalidation(prefix);
    } else {
      if (this.#uncacheable.size > MOST_REMEMBERED_URLS) this.#uncacheable.clear();
      this.#uncacheable.add(prefix);
    }
  }
}
