// Answers a GET from IndexedDB for as long as its `ttl`. All else is left to the browser's cache.

import { markFetched, withClones, wrapReads } from '../call/as-fetched.js';
import { throwIfAborted } from '../common/abort.js';
import { attempt } from '../common/attempt.js';
import { sha256 } from '../common/sha256.js';
import { withoutFragment } from '../rules/request.js';
import { hasLeftScope } from '../rules/scope.js';
import { bypassesCache, isCoveredByTtl, mayStore } from '../rules/storable.js';
import type { Call } from './call.js';
import type { Entry, Store } from './store.js';
import { waitFor } from './wait.js';

/** A body that is larger or takes longer may be an endless stream, which our copy must not keep open. */
const MOST_ENTRY_BYTES = 5_000_000;
const LONGEST_BODY_MS = 30_000;
/** Counted for each entry's key and headers. */
const HEAD_BYTES = 1000;

/** The start of every key for this URL. Keys are hashes, as a URL may hold a secret. */
export const prefixOf = (url: string): string => sha256(withoutFragment(url));

/** Drops the keys with this prefix, and keeps the answers that are on their way from being stored. */
export function drop(store: Store, prefix: string): Promise<void> {
  store.drops++;
  return store.change(prefix);
}

async function keep(store: Store, key: string, response: Response, call: Call, drops: number): Promise<void> {
  const { ttl, maxCacheBytes } = call.settings;
  const entry: Entry = {
    status: response.status,
    statusText: response.statusText,
    type: response.type,
    headers: [...response.headers].filter(([name]) => name !== 'set-cookie'),
    chunks: [],
    receivedAt: Date.now(),
  };
  let bytes = HEAD_BYTES;
  await response.clone().body!.pipeTo(
    new WritableStream({
      write(chunk) {
        bytes += chunk.length;
        if (bytes > Math.min(maxCacheBytes, MOST_ENTRY_BYTES)) throw new RangeError();
        entry.chunks.push(chunk);
      },
    }),
    { signal: AbortSignal.timeout?.(LONGEST_BODY_MS) },
  );
  // After its scope was left, the answer may be another user's.
  if (drops === store.drops && !hasLeftScope(call))
    await store.change(key, maxCacheBytes, [[key, bytes, entry.receivedAt + ttl!], entry]);
}

export async function throughCache(call: Call, store: Store, next: () => Promise<Response>): Promise<Response> {
  const { request, signal } = call;
  // Past the floor: where a request does not show `keepalive`, the browser does not have it.
  const { method, url, mode, credentials, redirect, integrity, headers, cache, keepalive } = request;
  const { ttl, cacheScope } = call.settings;
  if (!ttl || !globalThis.indexedDB || method !== 'GET' || keepalive || bypassesCache(call)) return next();
  const key = prefixOf(url) + sha256(JSON.stringify([cacheScope, mode, credentials, redirect, integrity, ...headers]));
  const { drops } = store;
  const entry = await waitFor<Entry | undefined>(signal, (done) => void store.read(key).then(done));
  // A damaged entry is a miss.
  const hit = attempt(() => {
    const ageMs = Date.now() - entry!.receivedAt;
    const isFresh = ageMs >= 0 && ageMs < ttl;
    if (!isFresh || cache === 'reload' || cache === 'no-cache' || headers.has('cache-control')) return;
    return withClones(new Response(new Blob(entry!.chunks), entry), (each) => {
      markFetched(each, { type: entry!.type, url: withoutFragment(url), redirected: false });
      wrapReads(each, (reading) => reading.finally(() => throwIfAborted(signal)));
    });
  });
  if (hit) return hit;

  // The browser's own cache does not keep users apart.
  if (call.identity()) call.init.cache = 'no-cache';
  const response = await next();
  if (response.body && isCoveredByTtl(response.status) && !response.redirected && mayStore(response)) {
    const forget = (): unknown => store.arriving.delete(key);
    store.arriving.set(key, keep(store, key, response, call, drops).then(forget, forget));
  }
  return response;
}
