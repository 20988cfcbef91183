import type { Call } from '../call/call.js';
import { identityOf } from '../call/identity.js';
import { significantHeaders } from '../call/ignored-headers.js';
import { deltaMs, directivesOf, serverLifetime } from '../headers/cache-control.js';
import { prefixOf, urlPrefix } from './keys.js';
import type { ResponseStore } from './tiers/response-store.js';

const MOST_REMEMBERED_URLS = 1000;

/** What this page knows of the browser's copy of one URL. */
interface Copy {
  /** The key of the call that fetched it. Undefined if the browser may not reuse it. */
  key: string | undefined;
  /** When the browser was last made to check it with the server. */
  checkedAt: number;
}

/** The browser keeps URLs apart, and so users whose credentials are in the URL. It does not know of other ones. */
const hasHiddenIdentity = (call: Call): boolean =>
  !!identityOf(significantHeaders(call.request, call.settings), call.settings.cacheScope);

/** Tracks which URLs the browser's own cache, which sits under this one, could answer wrongly. */
export interface BrowserCache {
  /** It knows nothing of invalidations, identities, a `ttl`, or headers that `Vary` leaves out. */
  mayInterfere(key: string, call: Call): boolean;
  note(key: string, call: Call, response: Response, checkedAt: number | undefined): void;
}

export function trackBrowserCache(store: ResponseStore): BrowserCache {
  const copies = new Map<string, Copy>();

  function mayInterfere(key: string, call: Call): boolean {
    const copy = copies.get(prefixOf(key));
    if (copy && !copy.key) return false;
    const knowsOfWrongCopy = copy && (copy.key !== key || call.settings.ttl !== undefined);
    return knowsOfWrongCopy || hasHiddenIdentity(call) || store.markedAt(key) > (copy?.checkedAt ?? -Infinity);
  }

  function note(
    key: string,
    call: Call,
    { status, headers, redirected, url }: Response,
    checkedAt: number | undefined,
  ): void {
    const prefix = prefixOf(key);
    const staleMs = deltaMs(directivesOf(headers).get('stale-while-revalidate')) ?? 0;
    const lifetimeMs = serverLifetime(status, headers, Date.now(), true) + staleMs;
    const isReusable = redirected || lifetimeMs > 0;
    if (copies.size > MOST_REMEMBERED_URLS) copies.clear();
    copies.set(prefix, {
      key: isReusable ? key : undefined,
      checkedAt: checkedAt ?? copies.get(prefix)?.checkedAt ?? -Infinity,
    });
    // Other tabs and later visits must not take this copy unchecked either.
    if (isReusable && (call.settings.ttl !== undefined || hasHiddenIdentity(call))) {
      store.mark(prefix, lifetimeMs);
      if (redirected) store.mark(urlPrefix(url), lifetimeMs);
    }
  }

  return { mayInterfere, note };
}
