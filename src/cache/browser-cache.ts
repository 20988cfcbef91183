import type { Call } from '../call/call.js';
import { identityOf } from '../call/identity.js';
import { significantHeaders } from '../call/ignored-headers.js';
import { deltaMs, directivesOf, serverLifetime } from '../headers/cache-control.js';
import { isLeftToBrowser } from './cacheable.js';
import { demandsValidation, initialAge, lifetimesOf } from './freshness.js';
import { prefixOf, urlPrefix } from './keys.js';
import type { ResponseStore } from './tiers/response-store.js';

const MOST_REMEMBERED_URLS = 1000;

/** What this page knows of the browser's copy of one URL. */
interface Copy {
  /** The key of the call that fetched it. Undefined if the browser may not reuse it. */
  key: string | undefined;
  /** When the browser was last made to check it with the server. */
  checkedAt: number;
  /** When it came, and until when it is surely fresh. */
  receivedAt: number;
  freshUntil: number;
}

/** The browser keeps URLs apart, and so users whose credentials are in the URL. It does not know of other ones. */
const hasHiddenIdentity = (call: Call): boolean =>
  !!identityOf(significantHeaders(call.request, call.settings), call.settings.cacheScope);

/** Tracks which URLs the browser's own cache, which sits under this one, could answer wrongly. */
export interface BrowserCache {
  /** It knows nothing of invalidations, identities, a `ttl`, or headers that `Vary` leaves out. */
  mayInterfere(key: string, call: Call): boolean;
  /** The age of the browser's copy, if that will do for the call. Only on the page's origin can a copy be asked for. */
  freshCopyAge(key: string, call: Call): number | undefined;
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

  function freshCopyAge(key: string, call: Call): number | undefined {
    const copy = copies.get(prefixOf(key));
    if (!copy || copy.freshUntil <= Date.now() || call.origin !== location.origin || call.settings.fetch) return;
    const takesAnyFresh =
      call.request.cache === 'default' &&
      !directivesOf(call.request.headers).size &&
      !demandsValidation(call.request, 0);
    if (takesAnyFresh && !mayInterfere(key, call)) return Date.now() - copy.receivedAt;
  }

  function note(
    key: string,
    call: Call,
    { status, headers, redirected, url }: Response,
    checkedAt: number | undefined,
  ): void {
    const now = Date.now();
    const prefix = prefixOf(key);
    const staleMs = deltaMs(directivesOf(headers).get('stale-while-revalidate')) ?? 0;
    const lifetimeMs = serverLifetime(status, headers, now, true) + staleMs;
    const isReusable = redirected || lifetimeMs > 0;
    const timing = {
      status,
      receivedAt: now,
      initialAgeMs: initialAge(headers, now, now),
      redirectedTo: redirected ? url : undefined,
    };
    if (copies.size > MOST_REMEMBERED_URLS) copies.clear();
    copies.set(prefix, {
      key: isReusable ? key : undefined,
      checkedAt: checkedAt ?? copies.get(prefix)?.checkedAt ?? -Infinity,
      receivedAt: now,
      freshUntil:
        isReusable && status === 200 && isLeftToBrowser(call, headers)
          ? now + lifetimesOf(timing, headers, {}).freshMs
          : 0,
    });
    // Other tabs and later visits must not take this copy unchecked either.
    if (isReusable && (call.settings.ttl !== undefined || hasHiddenIdentity(call))) {
      store.mark(prefix, lifetimeMs);
      if (redirected) store.mark(urlPrefix(url), lifetimeMs);
    }
  }

  return { mayInterfere, freshCopyAge, note };
}
