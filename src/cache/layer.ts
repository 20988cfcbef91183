import type { Call, Layer } from '../call/call.js';
import type { Emit } from '../call/events.js';
import { responseInfo } from '../call/response-info.js';
import { currentVisitor } from '../call/visitor.js';
import { abortable } from '../common/abort.js';
import { attempt } from '../common/attempt.js';
import { withDeadline } from '../common/deadline.js';
import { discard } from '../common/discard.js';
import { notCachedError, QueueClearedError } from '../common/errors.js';
import { inBrowser } from '../common/page.js';
import { isOneUsers } from '../rules/anonymous.js';
import { namesDroppedBy, namesOf } from '../rules/drops.js';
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

export function withCache(next: Layer, direct: Layer, store: ResponseStore, emit: Emit): Layer {
  const browserCache = trackBrowserCache(store, direct);
  const merge = createMerge();

  /** RFC 9111 §4.4: a write drops its URL, and the same-origin URLs that its answer names. */
  async function write(call: Call): Promise<Response> {
    const { url } = call.request;
    const names = [urlPrefix(url), ...namesDroppedBy(call)];
    // The page may be gone when the answer comes.
    if (inBrowser) store.expect(names);
    let response: Response | undefined;
    try {
      response = await next(call);
      const { redirected, headers } = response;
      for (const target of [redirected && response.url, headers.get('location'), headers.get('content-location')]) {
        const resolved = target && attempt(() => new URL(target, url));
        if (resolved && resolved.origin === call.origin) names.push(urlPrefix(resolved.href));
      }
      return response;
    } finally {
      // A gateway's error, or none at all, leaves open whether it was done.
      const wasTurnedDown = response && !response.redirected && response.status >= 400 && response.status < 502;
      if (inBrowser || !wasTurnedDown) store.drop(names);
    }
  }

  return async (call) => {
    const { request, settings, signal, keepalive } = call;
    const starting = store.start();
    if (!isCacheable(call)) {
      if (request.method === 'GET') emit('cacheMiss', { reason: 'not-cacheable' }, call);
      return isWrite(request) ? write(call) : next(call);
    }
    const visitor = currentVisitor();
    const isPost = request.method === 'POST';
    let body: Uint8Array | undefined;
    if (isPost && !keepalive) {
      // WebKit can send a form that holds a file, but not show its bytes.
      const reading = request.clone().arrayBuffer();
      body = await reading.then((buffer) => new Uint8Array(buffer)).catch(() => undefined);
    }
    if (isPost && !body) return next(call);
    const key = cacheKey(call, body);
    const names = [key, ...namesOf(call)];
    const { generation, writes } = store;
    const isOwn = !isLeftToBrowser(call);
    if (!isOwn) {
      if (starting && !keepalive) await abortable(starting, signal);
      const taking = browserCache.takeHit(key, call);
      const hit = taking && (await taking);
      if (hit) return hit;
    }

    /** `only-if-cached` has to be in same-origin mode, so it also takes what a default call got from this origin. */
    const corsKey = request.cache === 'only-if-cached' && cacheKey(call, body, 'cors');
    const findInEitherMode = async (otherKey: string): Promise<Entry | undefined> => {
      const [own, other] = await Promise.all([store.get(names), store.get([otherKey, ...names.slice(1)])]);
      return other && other.type !== 'cors' && other.receivedAt > (own?.receivedAt ?? 0) ? other : own;
    };
    let lookup: ReturnType<ResponseStore['get']>;
    if (isOwn && request.cache !== 'reload') {
      if (corsKey) lookup = findInEitherMode(corsKey);
      else lookup = keepalive ? store.peek(key) : store.get(names);
    }
    const found = lookup instanceof Promise ? await abortable(lookup, signal) : lookup;
    // An earlier release kept such answers.
    const isForbidden = found && isOneUsers(call, new Headers(found.headers));
    if (isForbidden) store.drop([key]);
    const entry = found && !isForbidden && matchesVary(found, request) ? found : undefined;
    const usability = entry && usabilityOf(entry, call);

    const refresh = (variant: Call, isBackground = false): Promise<Response> => {
      // Calls merge only if they agree on how long to try, and on what is stored.
      const mergeSettings = [
        'maxWait',
        'timeout',
        'retries',
        'ttl',
        'staleWhileRevalidate',
        'staleIfError',
        'ignoreNoStore',
        'heuristicFreshness',
      ] as const;
      const agreed = mergeSettings.map((name) => variant.settings[name]);
      const apart = settings.merge || isBackground ? '' : call.id;
      const mergeKey = [key, request.cache, request.headers.get('cache-control'), keepalive, visitor, apart, agreed];
      // Nobody reads a background refresh, so any request under way will do for it.
      return merge(mergeKey.join(), isBackground ? { ...variant, id: 0 } : variant, () =>
        createRefresh(store, browserCache, next, variant, names, entry, generation, writes),
      );
    };

    if (usability === 'stale-while-revalidate') {
      /** How long a refresh that nobody waits for may take over its body. */
      const backgroundReadMs = 60_000;
      // Reading to the end lets the cache finish; cancelling would stop it.
      refresh({ ...call, signal: undefined }, true)
        .then(
          ({ body }) =>
            body && withDeadline(backgroundReadMs, (signal) => body.pipeTo(new WritableStream(), { signal })),
        )
        .catch(() => {});
    }
    if (entry && usability !== 'expired' && usability !== 'stale-if-error') {
      return responseFromEntry(entry, request.url, usability === 'fresh' ? 'cache' : 'stale', signal);
    }
    emit('cacheMiss', { reason: entry ? 'expired' : isOwn ? 'not-stored' : 'not-cacheable' }, call);
    if (corsKey) {
      if (inBrowser && ![key, corsKey].every((each) => browserCache.mayInterfere(each, call))) return direct(call);
      throw notCachedError();
    }
    if (usability !== 'stale-if-error') return refresh(call);

    // With old data at hand, nobody is kept waiting for a pause or a retry.
    const hasOldData = (): boolean => !store.wasInvalidated(names, generation);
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
    return responseFromEntry(entry!, request.url, 'stale', signal);
  };
}
