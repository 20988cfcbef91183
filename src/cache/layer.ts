import type { Call, Layer } from '../call/call.js';
import type { Emit } from '../call/events.js';
import { responseInfo } from '../call/response-info.js';
import { currentVisitor } from '../call/visitor.js';
import { abortable } from '../common/abort.js';
import { attempt } from '../common/attempt.js';
import { withDeadline } from '../common/deadline.js';
import { discard } from '../common/discard.js';
import { QueueClearedError } from '../common/errors.js';
import { inBrowser } from '../common/page.js';
import { isWrite } from '../rules/request.js';
import { trackBrowserCache } from './browser-cache.js';
import { isCacheable, isLeftToBrowser } from './cacheable.js';
import type { Entry } from './entry.js';
import { usabilityOf } from './freshness.js';
import { responseFromEntry } from './hit.js';
import { cacheKey, matchesVary, urlPrefix } from './keys.js';
import { createMerge } from './merge.js';
import { createRefresh } from './refresh.js';
import type { ResponseStore } from './tiers/response-store.js';

/** Calls merge only if they agree on how long to try, and on what is stored. */
const MERGE_SETTINGS = [
  'maxPause',
  'maxWait',
  'timeout',
  'retries',
  'ttl',
  'staleWhileRevalidate',
  'staleIfError',
  'ignoreNoStore',
  'heuristicFreshness',
] as const;

/** How long a refresh that nobody waits for may take over its body. */
const BACKGROUND_READ_MS = 60_000;

/** Undefined where the browser cannot read it: WebKit can send a form that holds a file, but not show its bytes. */
function readBody(request: Request): Promise<Uint8Array | undefined> {
  const reading = request.clone().arrayBuffer();
  return reading.then((buffer) => new Uint8Array(buffer)).catch(() => undefined);
}

export function withCache(next: Layer, direct: Layer, store: ResponseStore, emit: Emit): Layer {
  const parts = { store, next, browserCache: trackBrowserCache(store) };
  const merge = createMerge();

  /** RFC 9111 §4.4: a successful unsafe request invalidates its URL, and the same-origin URLs that it names. */
  async function passThrough(call: Call): Promise<Response> {
    const { method, url } = call.request;
    if (method === 'GET') emit('cacheMiss', { reason: 'not-cacheable' }, call);
    const response = await next(call);
    if (isWrite(call.request) && (response.status < 400 || response.redirected)) {
      // The browser drops its own copy of the write's URL, which may be a secret that must not be stored.
      const own = urlPrefix(url);
      store.invalidateInOpenTabs(own);
      for (const target of [
        response.redirected && response.url,
        response.headers.get('location'),
        response.headers.get('content-location'),
      ]) {
        const resolved = target && attempt(() => new URL(target, url));
        const prefix = resolved && resolved.origin === call.origin && urlPrefix(resolved.href);
        if (prefix && prefix !== own) store.invalidate(prefix, 0);
      }
    }
    return response;
  }

  /** `only-if-cached` has to be in same-origin mode, so it also takes what a default call got from this origin. */
  async function findInEitherMode(call: Call, key: string, body?: Uint8Array): Promise<Entry | undefined> {
    const [own, other] = await Promise.all([store.get(key), store.get(cacheKey(call, body, 'cors'))]);
    return other && other.type !== 'cors' && other.receivedAt > (own?.receivedAt ?? 0) ? other : own;
  }

  function lookUp(call: Call, key: string, body?: Uint8Array): ReturnType<ResponseStore['get']> {
    const { cache } = call.request;
    if (cache === 'reload') return;
    if (cache === 'only-if-cached') return findInEitherMode(call, key, body);
    return call.keepalive ? store.getFromMemory(key) : store.get(key);
  }

  return async (call) => {
    if (!isCacheable(call)) return passThrough(call);
    const { request, settings, signal, keepalive } = call;
    const visitor = currentVisitor();
    const isPost = request.method === 'POST';
    const body = isPost && !keepalive ? await readBody(request) : undefined;
    if (isPost && !body) return next(call);
    const key = cacheKey(call, body);
    const { generation, writes } = store;
    // A call that asks for a stored answer looks for one in any case, as another tab's may be a moment old.
    const mayHit = !!settings.ttl || request.cache !== 'default' || store.mayHave(key);
    const lookup = mayHit ? lookUp(call, key, body) : undefined;
    const found = lookup instanceof Promise ? await abortable(lookup, signal) : lookup;
    const entry = found && matchesVary(found, request) && !isLeftToBrowser(call, found.headers) ? found : undefined;
    const usability = entry && usabilityOf(entry, request, settings);

    const refresh = (variant: Call, isBackground = false): Promise<Response> => {
      const agreed = MERGE_SETTINGS.map((name) => variant.settings[name]);
      const apart = settings.merge || isBackground ? '' : call.id;
      const mergeKey = [key, request.cache, request.headers.get('cache-control'), keepalive, visitor, apart, agreed];
      // Nobody reads a background refresh, so any request under way will do for it.
      return merge(mergeKey.join(), isBackground ? { ...variant, id: 0 } : variant, () =>
        createRefresh(parts, variant, { key, entry, generation, writes, mayHit }),
      );
    };

    if (entry && usability === 'while-revalidating') {
      // Reading to the end lets the cache finish; cancelling would stop it.
      refresh({ ...call, signal: undefined }, true)
        .then(
          ({ body }) =>
            body && withDeadline(BACKGROUND_READ_MS, (signal) => body.pipeTo(new WritableStream(), { signal })),
        )
        .catch(() => {});
    }
    if (entry && usability !== 'expired' && usability !== 'if-error') {
      return responseFromEntry(entry, request.url, usability === 'fresh' ? 'cache' : 'stale', signal);
    }
    emit('cacheMiss', { reason: entry ? 'expired' : 'not-stored' }, call);
    if (request.cache === 'only-if-cached') {
      const keys = [key, cacheKey(call, body, 'cors')];
      if (inBrowser && !keys.every((each) => parts.browserCache.mayInterfere(each, call))) return direct(call);
      throw new TypeError('limited-fetch: nothing is cached for this only-if-cached request');
    }
    if (!entry || usability !== 'if-error') return refresh(call);

    // With old data at hand, nobody is kept waiting for a pause or a retry.
    const hasOldData = (): boolean => !store.wasInvalidated(key, generation);
    try {
      const response = await refresh({
        ...call,
        settings: { ...settings, maxPause: 0, retries: 0 },
      });
      if ((response.status < 500 && !responseInfo(response)?.rateLimited) || !hasOldData()) return response;
      discard(response);
    } catch (error) {
      if (signal?.aborted || error instanceof QueueClearedError || !hasOldData()) throw error;
    }
    return responseFromEntry(entry, request.url, 'stale', signal);
  };
}
