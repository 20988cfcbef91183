import type { Call } from '../call/call.js';
import { directivesOf, serverLifetime } from '../headers/cache-control.js';
import { prefixOf, urlPrefix } from './keys.js';
import type { ResponseStore } from './tiers/response-store.js';

const MOST_REMEMBERED_URLS = 1000;
const NO_COPY = '';

/** Tracks which URLs the browser's own cache, which sits under this one, could answer wrongly. */
export class BrowserCache {
  readonly #store: ResponseStore;
  /** For each URL that this page has fetched, the key of the call whose answer the browser may reuse. */
  readonly #copies = new Map<string, string>();

  constructor(store: ResponseStore) {
    this.#store = store;
  }

  /** It knows nothing of invalidations, identities, a `ttl`, or headers that `Vary` leaves out. */
  mayInterfere(key: string, { identity, settings }: Call): boolean {
    const copy = this.#copies.get(prefixOf(key));
    if (copy === NO_COPY) return false;
    const knowsOfWrongCopy = copy && (copy !== key || settings.ttl !== undefined);
    return !!(knowsOfWrongCopy || identity()) || this.#store.needsRevalidation(key);
  }

  note(key: string, { identity, settings }: Call, { status, headers, redirected, url }: Response): void {
    const prefix = prefixOf(key);
    const isReusable =
      redirected ||
      serverLifetime(status, headers, Date.now(), true) ||
      directivesOf(headers).has('stale-while-revalidate');
    if (this.#copies.size > MOST_REMEMBERED_URLS) this.#copies.clear();
    this.#copies.set(prefix, isReusable ? key : NO_COPY);
    // Other tabs and later visits must not take this copy unchecked either.
    if (isReusable && (identity() || settings.ttl !== undefined)) {
      this.#store.requireRevalidation(prefix);
      if (redirected) this.#store.requireRevalidation(urlPrefix(url));
    }
  }
}
