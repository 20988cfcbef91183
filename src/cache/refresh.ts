import { discard, responseFromBytes } from '../call/build-response.js';
import type { Call, Layer } from '../call/call.js';
import { responseInfo, withInfo } from '../call/response-info.js';
import type { OtherTabs } from '../call/send-gate.js';
import { inBrowser } from '../common/page.js';
import type { BrowserCache } from './browser-cache.js';
import { type Entry, updatedHeaders, withValidators } from './entry.js';
import { usabilityOf } from './freshness.js';
import { responseFromEntry } from './hit.js';
import type { Fetched, Work } from './merge.js';
import { planEntry } from './plan-entry.js';
import type { ResponseStore } from './tiers/response-store.js';

/** How long to wait for another tab's answer, when it is and is not known to be cacheable. */
const CACHEABLE_PATIENCE_MS = 30_000;
const UNKNOWN_PATIENCE_MS = 3000;

interface CacheParts {
  store: ResponseStore;
  browserCache: BrowserCache;
  next: Layer;
}

/** What the cache held for a call, and how many writes by other tabs it had heard of by then. */
interface Lookup {
  key: string;
  entry: Entry | undefined;
  writes: number;
}

/** The request that fills or renews one cache key. */
export function createRefresh({ store, browserCache, next }: CacheParts, call: Call, lookup: Lookup): Work {
  const { request, settings, origin } = call;
  const { key } = lookup;
  const readsCache = request.cache !== 'reload' && request.cache !== 'no-cache';
  // A validator set by script would cause a preflight, so across origins the browser revalidates instead.
  const canRevalidate = request.method === 'GET' && (!inBrowser || origin === location.origin);
  const startGeneration = store.generation;
  let old = lookup.entry;
  let sentGeneration: number | undefined;
  let sentAt = 0;
  let onEnd!: () => void;
  const released = new Promise<void>((resolve) => {
    onEnd = resolve;
  });
  const isCurrent = (): boolean => sentGeneration === undefined || !store.wasInvalidated(key, sentGeneration);

  async function findFresh(): Promise<Response | undefined> {
    const entry = readsCache ? await store.get(key) : undefined;
    return entry && usabilityOf(entry, request, settings) === 'fresh'
      ? responseFromEntry(entry, request.url, 'cache')
      : undefined;
  }

  async function confirm(otherTabs: OtherTabs): Promise<Response | RequestInit> {
    // Alone, it would have heard of anything stored since its lookup.
    const fresh = (otherTabs !== 'none' || store.writes > lookup.writes) && (await findFresh());
    if (fresh) return fresh;
    sentGeneration = store.generation;
    sentAt = Date.now();
    if (store.wasInvalidated(key, startGeneration)) old = undefined;
    const fields: RequestInit = {};
    // Chromium skips its preflight cache for 'no-cache', so it is used only where a copy may be in the way.
    if (inBrowser && request.cache !== 'reload' && (old || browserCache.mayInterfere(key, !!call.identity()))) {
      fields.cache = 'no-cache';
    }
    // The other tab's request may still be open, and Chromium's own cache would queue this one behind it.
    if (inBrowser && otherTabs === 'held-lock') fields.cache = 'no-store';
    if (old && canRevalidate && !old.redirectedTo) fields.headers = withValidators(request.headers, old);
    return fields;
  }

  /** A hit waits in no queue, even one that turns up after the call has joined it. */
  async function fetchUnlessStored(controller: AbortController): Promise<Response> {
    let found: Response | undefined;
    const stopWatching = store.watch(key, async () => {
      const fresh = await findFresh();
      if (!fresh || sentGeneration !== undefined) return;
      found = fresh;
      controller.abort();
    });
    const patienceMs = settings.ttl ? CACHEABLE_PATIENCE_MS : UNKNOWN_PATIENCE_MS;
    // Processes share no cache, so they have no answer to wait for.
    const lock = readsCache && !settings.store ? { key, patienceMs, released } : undefined;
    try {
      // A first caller without a signal never leaves, so its request needs none.
      const signal = call.signal && controller.signal;
      return await next({ ...call, signal, gate: { signal: controller.signal, lock, confirm } });
    } catch (error) {
      if (found) return found;
      throw error;
    } finally {
      stopWatching();
    }
  }

  function storageFor(response: Response): Fetched['keep'] {
    if (responseInfo(response)?.rateLimited || (old && response.status >= 500)) return;
    const { maxEntryBytes, maxCacheBytes } = settings;
    const maxBytes = Math.min(maxEntryBytes, maxCacheBytes);
    const plan = planEntry(response, settings, { key, sentAt, maxBytes, canRevalidate });
    if (!plan && (old || !readsCache)) store.invalidate(key);
    return (
      plan && {
        maxBytes,
        async store(body) {
          const { entry, persist } = (isCurrent() && plan(body)) || {};
          if (entry && entry.size <= maxCacheBytes) await store.set(key, entry, maxCacheBytes, !!persist);
        },
      }
    );
  }

  async function run(controller: AbortController): Promise<Fetched> {
    let response = await fetchUnlessStored(controller);
    const info = responseInfo(response);
    if (info?.source !== 'network') return { response };
    if (response.status === 304 && old) {
      // RFC 9111 §4.3.4
      discard(response);
      const head = { ...old, headers: updatedHeaders(old, response.headers), url: response.url, redirected: false };
      response = withInfo(responseFromBytes(head, old.body), info);
    }
    if (inBrowser) browserCache.note(key, response);
    return { response, keep: storageFor(response) };
  }

  return { run, isCurrent, onEnd };
}
