// Answers a GET from IndexedDB for as long as its `ttl`. All else is left to the browser's cache.

import { markFetched, withClones, wrapReads } from '../call/as-fetched.js';
import { throwIfAborted } from '../common/abort.js';
import { attempt } from '../common/attempt.js';
import { notCachedError } from '../common/errors.js';
import { sha256 } from '../common/sha256.js';
import { directivesOf } from '../headers/cache-control.js';
import { isOneUsers } from '../rules/anonymous.js';
import { namesOf } from '../rules/drops.js';
import { withoutFragment } from '../rules/request.js';
import { hasLeftScope } from '../rules/scope.js';
import { bypassesCache, isCoveredByTtl, isFailedQuery, mayStore } from '../rules/storable.js';
import type { Call } from './call.js';
import type { Entry, Store } from './store.js';
import { waitFor } from './wait.js';

async function keep(store: Store, key: string, response: Response, call: Call, drops: number): Promise<void> {
  const { ttl, maxCacheBytes } = call.settings;
  const { status, statusText, type, headers } = response;
  const chunks: Entry['chunks'] = [];
  const receivedAt = Date.now();
  // A body that is larger or takes longer may be an endless stream, which our copy must not keep open.
  const mostBytes = Math.min(maxCacheBytes, 5_000_000);
  const longestMs = 30_000;
  // The key and the headers count too.
  let bytes = 1000;
  await response.clone().body!.pipeTo(
    new WritableStream({
      write(chunk) {
        bytes += chunk.length;
        if (bytes > mostBytes) throw new RangeError();
        chunks.push(chunk);
      },
    }),
    { signal: AbortSignal.timeout?.(longestMs) },
  );
  // After its scope was left, the answer may be another user's.
  if (isFailedQuery(await new Blob(chunks).text()) || hasLeftScope(call)) return;
  const tags = ['', withoutFragment(call.request.url), ...namesOf(call)].map(sha256);
  const stored = [...headers].filter(([name]) => name !== 'set-cookie');
  const entry = { status, statusText, type, headers: stored, chunks, receivedAt };
  await store.change([[key, bytes, receivedAt + ttl!, tags], entry, drops, maxCacheBytes]);
}

export async function throughCache(call: Call, store: Store, next: () => Promise<Response>): Promise<Response> {
  const { request, signal } = call;
  // Past the floor: where a request does not show `keepalive`, the browser does not have it.
  const { method, mode, credentials, redirect, integrity, headers, cache, keepalive } = request;
  const { ttl, cacheScope } = call.settings;
  const url = withoutFragment(request.url);
  // Whatever such a call finds, what is stored is older.
  if (cache === 'reload' || cache === 'no-cache' || directivesOf(headers).size) store.drop([url]);
  if (!ttl || !globalThis.indexedDB || method !== 'GET' || keepalive || bypassesCache(call)) return next();
  // Keys are hashes, as a URL may hold a secret.
  const key = sha256(url) + sha256(JSON.stringify([cacheScope, mode, credentials, redirect, integrity, ...headers]));
  const [entry, drops] =
    (await waitFor<Awaited<ReturnType<Store['read']>>>(signal, (done) => void store.read(key).then(done))) ?? [];
  // A damaged entry is a miss.
  const hit = attempt(() => {
    const ageMs = Date.now() - entry!.receivedAt;
    const response = new Response(new Blob(entry!.chunks), entry);
    if (!(ageMs >= 0 && ageMs < ttl) || isOneUsers(call, response.headers)) return;
    return withClones(response, (each) => {
      markFetched(each, { type: entry!.type, url, redirected: false });
      wrapReads(each, (reading) => reading.finally(() => throwIfAborted(signal)));
    });
  });
  if (hit) return hit;

  // The browser's own copy may be another user's, or one that has expired or been dropped here.
  if (cache === 'only-if-cached') throw notCachedError();
  if (cache !== 'reload') call.init.cache = 'no-cache';
  const response = await next();
  if (isCoveredByTtl(response.status) && mayStore(response) && !isOneUsers(call, response.headers)) {
    const forget = (): unknown => store.arriving.delete(key);
    store.arriving.set(key, keep(store, key, response, call, drops!).then(forget, forget));
  }
  return response;
}
