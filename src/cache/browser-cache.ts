// The browser's own cache lies under this one. It knows nothing of drops, of a `ttl`, or of headers that `Vary` leaves out.

import type { Call, Layer } from '../call/call.js';
import { identityOf } from '../call/identity.js';
import { significantHeaders } from '../call/ignored-headers.js';
import { withInfo } from '../call/response-info.js';
import { discard } from '../common/discard.js';
import { deltaMs, directivesOf, serverLifetime } from '../headers/cache-control.js';
import { mayStore } from '../rules/storable.js';
import { isLeftToBrowser } from './cacheable.js';
import { initialAge } from './freshness.js';
import { prefixOf, urlPrefix } from './keys.js';
import type { ResponseStore } from './tiers/response-store.js';

/** What this page knows of the browser's copy of one URL. */
interface Copy {
  /** The key of the call that fetched it. Empty if calls with two keys were out together. */
  key: string;
  /** The count of drops when it was fetched, and when the browser was last made to check it with the server. */
  generation: number;
  checkedAt: number;
  /** Set when the answer has come. */
  answer?: { isReusable: boolean; freshUntil: number; status: number; date: string | null };
  /** A call that should have been a hit went to the server. */
  isUnreliable?: boolean | undefined;
}

/** The browser keeps URLs apart, and so users whose credentials are in the URL. It does not know of other ones. */
const hasHiddenIdentity = (call: Call): boolean =>
  !!identityOf(significantHeaders(call.request, call.settings), call.settings.cacheScope);

export interface BrowserCache {
  /** Whether the browser's copy could be the wrong answer to this call. */
  mayInterfere(key: string, call: Call): boolean;
  /** Notes a request that is leaving, and returns the function that takes its answer. */
  onSent(key: string, call: Call, checksCopy: boolean): (response: Response) => void;
  /** Sends a call that the browser should answer by itself. Undefined if it should not, or the server has answered otherwise. */
  takeHit(key: string, call: Call): Promise<Response | undefined> | undefined;
}

export function trackBrowserCache(store: ResponseStore, direct: Layer): BrowserCache {
  const copies = new Map<string, Copy>();

  function mayInterfere(key: string, call: Call): boolean {
    const copy = copies.get(prefixOf(key));
    if (copy?.answer?.isReusable === false) return false;
    const isWrong = copy
      ? copy.key !== key || !isLeftToBrowser(call) || store.wasInvalidated([key], copy.generation)
      : hasHiddenIdentity(call);
    return isWrong || store.markedAt(key) > (copy?.checkedAt ?? -Infinity);
  }

  const onSent: BrowserCache['onSent'] = (key, call, checksCopy) => {
    const prefix = prefixOf(key);
    const sentAt = Date.now();
    const last = copies.get(prefix);
    const copy: Copy = {
      key: last && !last.answer && last.key !== key ? '' : key,
      generation: store.generation,
      checkedAt: checksCopy ? sentAt : (last?.checkedAt ?? -Infinity),
      isUnreliable: last?.isUnreliable,
    };
    const mostRememberedUrls = 1000;
    if (copies.size > mostRememberedUrls) copies.clear();
    copies.set(prefix, copy);
    return (response) => {
      const { status, headers, redirected, url } = response;
      const now = Date.now();
      const staleMs = deltaMs(directivesOf(headers).get('stale-while-revalidate')) ?? 0;
      const lifetimeMs = serverLifetime(status, headers, now, true) + staleMs;
      const isReusable = redirected || lifetimeMs > 0;
      const freshMs =
        isReusable && mayStore(response) ? serverLifetime(status, headers, now) - initialAge(headers, sentAt, now) : 0;
      copy.answer = { isReusable, freshUntil: now + freshMs, status, date: headers.get('date') };
      if (!isReusable || (isLeftToBrowser(call) && !hasHiddenIdentity(call))) return;
      // Other tabs and later visits must not take one user's copy unchecked, or one that a drop here would miss.
      copy.checkedAt = now;
      for (const each of new Set([prefix, redirected ? urlPrefix(url) : prefix])) store.mark(each, lifetimeMs, now);
    };
  };

  const takeHit: BrowserCache['takeHit'] = (key, call) => {
    const copy = copies.get(prefixOf(key));
    const answer = copy?.answer;
    const { cache, headers } = call.request;
    const askedAt = Date.now();
    const isFresh = answer && answer.freshUntil > askedAt && cache === 'default' && !directivesOf(headers).size;
    if (!isFresh || copy.isUnreliable || mayInterfere(key, call)) return;
    return direct(call).then(
      (response) => {
        const isSame = response.status === answer.status;
        /** The browser's cache answers faster than this. With `Date` hidden, that is the only sign. */
        const hitMs = 20;
        // It is switched off, or it knows better. Such calls must not go on passing the queue.
        copy.isUnreliable =
          !isSame || (answer.date ? response.headers.get('date') !== answer.date : Date.now() - askedAt > hitMs);
        return isSame ? withInfo(response, { attempts: 1 }) : void discard(response);
      },
      () => undefined,
    );
  };

  return { mayInterfere, onSent, takeHit };
}
