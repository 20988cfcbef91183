// Answers a GET from IndexedDB for as long as its `ttl`. All else is left to the browser's cache.
import { withoutFragment } from '../call/request.js';
import { attempt } from '../common/attempt.js';
import { sha256 } from '../common/sha256.js';
import type { Call } from './call.js';
import type { Entry, Store } from './store.js';
import { waitFor } from './wait.js';

/** A caller who sets one of these wants the server's own answer. */
const BYPASSING_NAME = /(^|,)(range|if-|cache-control)/;
const NOT_STORABLE = /no-store|event-stream|set-cookie|vary,\*/;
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

/** Gives a constructed response what only fetched ones have. */
const asFetched = (response: Response, url: string, type: string): Response =>
  Object.defineProperties(response, {
    url: { value: url },
    type: { value: type },
    clone: { value: () => asFetched(Response.prototype.clone.call(response), url, type) },
  });

async function keep(
  store: Store,
  key: string,
  response: Response,
  { ttl, maxCacheBytes }: Call['settings'],
  drops: number,
): Promise<void> {
  const entry: Entry = {
    statusText: response.statusText,
    type: response.type,
    headers: [...response.headers],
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
  if (drops === store.drops) await store.change(key, maxCacheBytes, [[key, bytes, entry.receivedAt + ttl!], entry]);
}

export async function throughCache(call: Call, store: Store, next: () => Promise<Response>): Promise<Response> {
  // Past the floor: where a request does not show `keepalive`, the browser does not have it.
  const { method, url, mode, credentials, redirect, integrity, headers, cache, keepalive } = call.request;
  const { ttl, cacheScope } = call.settings;
  const isBypassed = cache === 'no-store' || keepalive || BYPASSING_NAME.test(`${[...headers.keys()]}`);
  if (!ttl || !globalThis.indexedDB || method !== 'GET' || isBypassed) return next();
  const key = prefixOf(url) + sha256(JSON.stringify([cacheScope, mode, credentials, redirect, integrity, ...headers]));
  const { drops } = store;
  const entry = await waitFor<Entry | undefined>(call.signal, (done) => void store.read(key).then(done));
  // A damaged entry is a miss.
  const hit = attempt(() => {
    const ageMs = Date.now() - entry!.receivedAt;
    const isFresh = ageMs >= 0 && ageMs < ttl && !/reload|no-cache/.test(cache);
    return isFresh && asFetched(new Response(new Blob(entry!.chunks), entry), withoutFragment(url), entry!.type);
  });
  if (hit) return hit;

  // The browser's own cache does not keep users apart.
  if (call.user) call.init.cache = 'no-cache';
  const response = await next();
  if (response.status === 200 && !response.redirected && !NOT_STORABLE.test(`${[...response.headers]}`)) {
    const forget = (): unknown => store.arriving.delete(key);
    store.arriving.set(key, keep(store, key, response, call.settings, drops).then(forget, forget));
  }
  return response;
}
