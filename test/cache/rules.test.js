import { responseInfo } from 'limited-fetch';
import { expect, test } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const control = (value, more) => ({ 'cache-control': value, ...more });
const date = (seconds) => new Date(START + seconds * 1000).toUTCString();
const numbered =
  (headers, status = 200) =>
  (_, n) =>
    reply(status, headers, `v${n}`);

async function read(api, init, url = API) {
  const response = await api(url, init);
  return `${responseInfo(response).source} ${await response.text()}`;
}

/** For how many whole seconds a response is reused. */
async function lifetime(headers, init = {}, status = 200) {
  const { api, sent } = stubClient({ retries: 0 }, (_, n) => (n > 1 ? reply() : reply(status, headers, 'body')));
  await read(api, init);
  let seconds = 0;
  for (; seconds < 30; seconds++) {
    const pending = api(API, init);
    await tick(1000);
    await pending;
    if (sent.length > 1) break;
  }
  return seconds;
}

test.each([
  ['§5.2.2.1 max-age', control('max-age=5'), 5],
  ['§5.2 any case, quoted', control('MAX-AGE="5"'), 5],
  ['§5.2.3 unknown directives and quoted look-alikes', control('x="no-store, max-age=1", max-age=5'), 5],
  ['§4.2.1 the first of two', control('max-age=5, max-age=9'), 5],
  ['§4.2.1 an invalid max-age', control('max-age=-5', { expires: date(9) }), 0],
  ['§1.2.2 a huge max-age', control(`max-age=${'9'.repeat(30)}`), 30],
  ['§5.2.2.7 private, and s-maxage ignored', control('private, s-maxage=9, max-age=5'), 5],
  ['§5.3 Expires', { expires: date(5) }, 5],
  ['§5.3 Expires from Date', { expires: date(105), date: date(100) }, 5],
  ['§5.3 max-age over Expires', control('max-age=5', { expires: date(9) }), 5],
  ['§5.3 an invalid Expires', { expires: '2099' }, 0],
  ['§4.2.3 Age', control('max-age=5', { age: '2, 0' }), 3],
  ['§5.1 an invalid Age', control('max-age=5', { age: '-2' }), 5],
  ['§4.2.3 an old Date', control('max-age=5', { date: date(-2) }), 3],
  ['§4.2.3 an invalid Date', control('max-age=5', { date: 'never' }), 5],
  ['§5.2.2.5 no-store', control('max-age=5, no-store'), 0],
  ['§5.2.2.4 no-cache', control('max-age=5, no-cache'), 0],
  ['§4.1 Vary: *', control('max-age=5', { vary: 'a, *' }), 0],
  ['§4.1 Vary: Accept-Encoding', control('max-age=5', { vary: 'Accept-Encoding' }), 5],
  ['§4.1 Vary: Cookie', control('max-age=5', { vary: 'Cookie' }), 0],
  ['§4.2.2 no guess', { 'last-modified': date(-50) }, 0],
  ['§4.2.2 a guess on request', { 'last-modified': date(-50) }, 5, { heuristicFreshness: true }],
  ['§3 any status', control('max-age=5'), 5, {}, 404],
  ['a refusal', control('max-age=5', { 'retry-after': '0' }), 0, {}, 429],
  ['§3.3 a partial response', control('max-age=5'), 0, {}, 206],
  ['§3.3 a short body', control('max-age=5', { 'content-length': '99' }), 0],
  ['an event stream', control('max-age=5', { 'content-type': 'text/event-stream' }), 0],
  ['§5.2.1.1 a request max-age', control('max-age=5'), 2, { headers: control('max-age=2') }],
  ['§5.2.1.2 max-stale', control('max-age=5'), 7, { headers: control('max-stale=2') }],
  ['§5.2.1.3 min-fresh', control('max-age=5'), 3, { headers: control('min-fresh=2') }],
  ['§5.2.1.4 a request no-cache', control('max-age=5'), 0, { headers: control('no-cache') }],
  ['§5.4 Pragma', control('max-age=5'), 0, { headers: { pragma: 'no-cache' } }],
  ['§5.2.1.5 a request no-store', control('max-age=5'), 0, { headers: control('no-store') }],
  ['§5.2.2.2 must-revalidate', control('max-age=5, must-revalidate'), 5, { headers: control('max-stale') }],
  ['ttl with no Date', control('no-cache'), 10, { ttl: '10s' }],
  ['ttl with a wrong Date', { date: date(-9000) }, 10, { ttl: '10s' }],
  ['ttl with a right Date', control('max-age=99', { date: date(0) }), 10, { ttl: '10s' }],
  ['ttl on an error', {}, 0, { ttl: '10s' }, 500],
  ['ttl on no-store', control('no-store'), 0, { ttl: '10s' }],
  ['ttl on no-store, opted in', control('no-store'), 10, { ttl: '10s', ignoreNoStore: true }],
])('%s', async (_, headers, seconds, init = {}, status = 200) => {
  expect(await lifetime(headers, init, status)).toBe(seconds);
});

test('§3.1, §5.1: a hit has the end-to-end headers and its Age', async () => {
  const { api } = stubClient(
    {},
    numbered(
      control('max-age=60', { age: '2', connection: 'x-hop', 'x-hop': '1', 'set-cookie': 'a=1', 'x-kept': '1' }),
    ),
  );
  await read(api);
  await tick(3000);
  const { 'content-type': _, ...headers } = Object.fromEntries((await api(API)).headers);
  expect(headers).toEqual(control('max-age=60', { age: '5', 'x-kept': '1' }));
});

test("§4.3: a 304 renews the entry and its headers, but a caller's own validator gets the real 304", async () => {
  const { api, sent } = stubClient({}, (_, n) =>
    n > 1
      ? reply(304, control('max-age=60', { b: 'new' }))
      : reply(200, control('max-age=1', { etag: '"1"', a: 'old', b: 'old' }), 'body'),
  );
  await read(api);
  await tick(2000);
  const renewed = await api(API);
  expect([renewed.status, await renewed.text(), renewed.headers.get('a'), renewed.headers.get('b')]).toEqual([
    200,
    'body',
    'old',
    'new',
  ]);
  expect(sent[1].init.headers.get('if-none-match')).toBe('"1"');
  expect(await read(api)).toBe('cache body');
  expect((await api(API, { headers: { 'if-none-match': '"1"' } })).status).toBe(304);
});

test('§4.4: a successful write evicts its URL, its list and the one it names; deletePrefix spares others', async () => {
  const { api } = stubClient({ ttl: '1m' }, ({ method }) =>
    reply(method === 'DELETE' ? 500 : 200, { location: '/named' }),
  );
  const sources = () =>
    Promise.all(
      ['/items/1', '/items?p=1', '/named', '/other'].map(async (path) => (await read(api, {}, API + path))[0]),
    );
  await sources();
  await api(`${API}/other`, { method: 'DELETE' });
  await api(`${API}/items/1`, { method: 'PUT' });
  expect((await sources()).join('')).toBe('nnnc');
  await api.cache.deletePrefix(`${API}/items`);
  expect((await sources()).join('')).toBe('nncc');
});

test('a read in flight does not bring invalidated data back', async () => {
  const { api } = stubClient({ ttl: '1m' }, (_, n) => sleep(n === 1 ? 100 : 0).then(() => reply(200, {}, `v${n}`)));
  const early = read(api);
  await tick(10);
  await api.cache.clear();
  const late = read(api);
  await tick(100);
  expect([await early, await late, await read(api)]).toEqual(['network v1', 'network v2', 'cache v2']);
});

test.each([
  ['default', 0, 'cache v1', 'cache v1'],
  ['no-store', 0, 'network v2', 'cache v1'],
  ['reload', 0, 'network v2', 'cache v2'],
  ['no-cache', 0, 'network v2', 'cache v2'],
  ['force-cache', 9000, 'stale v1', 'network v2'],
  ['only-if-cached', 9000, 'stale v1', 'network v2'],
])("cache: '%s'", async (cache, waitMs, ...expected) => {
  const { api } = stubClient({}, numbered(control('max-age=5')));
  await read(api, { mode: 'same-origin' });
  await tick(waitMs);
  expect([
    await read(api, { cache, mode: 'same-origin' }, new Request(API, { cache: 'reload' })),
    await read(api, { mode: 'same-origin' }),
  ]).toEqual(expected);
});

test.each([
  ['an outage', () => Promise.reject(new TypeError('offline')), 'offline'],
  ['a 503', () => reply(503), 503],
  ['a 429', () => reply(429, { 'retry-after': '30' }), 429],
])('staleIfError serves old data at once through %s, for its period only', async (_, fail, surfaced) => {
  const { api } = stubClient({ ttl: '1s', staleIfError: '60s' }, (_, n) => (n > 1 ? fail() : reply(200, {}, 'old')));
  await read(api);
  await tick(2000);
  expect([await read(api), await read(api)]).toEqual(['stale old', 'stale old']);
  await tick(60_000);
  const outcome = await api(API, { retries: 0 }).catch((error) => error);
  expect(outcome.status ?? outcome.message).toBe(surfaced);
});

test('RFC 5861: stale-while-revalidate refreshes once, through the limiter; stale-if-error covers a 500', async () => {
  const headers = control('max-age=1, stale-while-revalidate=20, stale-if-error=99');
  const { api, times } = stubClient({ rate: { limit: 1, per: '5s' } }, (_, n) =>
    reply(n > 2 ? 500 : 200, headers, `v${n}`),
  );
  await read(api);
  await tick(2000);
  expect([await read(api), await read(api)]).toEqual(['stale v1', 'stale v1']);
  await tick(3000);
  expect([await read(api), times()]).toEqual(['cache v2', [0, 5000]]);
  await tick(30_000);
  expect(await read(api)).toBe('stale v2');
});

test('hits cost no budget and wait in no queue', async () => {
  const { api, sent } = stubClient({ ttl: '1m', rate: { limit: 1, per: '1m' } }, numbered({}));
  await read(api);
  api.pause();
  expect(await Promise.all(Array.from({ length: 50 }, () => read(api)))).toEqual(Array(50).fill('cache v1'));
  expect(sent).toHaveLength(1);
});

test('tokens, languages, scopes, credentials modes and POST bodies each get their own body', async () => {
  const { api, sent } = stubClient({}, numbered({}));
  const inits = [
    { headers: { authorization: 'a' } },
    { headers: { authorization: 'b' } },
    { headers: { 'accept-language': 'de' } },
    {},
    { cacheScope: 'x' },
    { credentials: 'omit' },
    { method: 'POST', body: '1' },
    { method: 'POST', body: '2' },
  ];
  const bodies = () => Promise.all(inits.map(async (init) => (await api(API, { ...init, ttl: '1m' })).text()));
  const first = await bodies();
  expect([new Set(first).size, await bodies(), sent.length]).toEqual([8, first, 8]);
});

test("a client's ttl caches no POST", async () => {
  const { api } = stubClient({ ttl: '1m' }, numbered({}));
  await read(api, { method: 'POST' });
  expect(await read(api, { method: 'POST' })).toBe('network v2');
});

test('merged calls make one request, and each has its own body and abort', async () => {
  const { api, sent } = stubClient({}, () => sleep(100).then(() => reply(404, {}, 'gone')));
  const controller = new AbortController();
  const first = api(API, { signal: controller.signal }).catch((reason) => reason);
  const others = Array.from({ length: 100 }, () => read(api));
  await tick(10);
  controller.abort('left');
  await tick(100);
  expect([await first, new Set(await Promise.all(others)), sent.length]).toEqual([
    'left',
    new Set(['network gone']),
    1,
  ]);
});

test('a lone call can be aborted and repeated in one tick', async () => {
  const { api } = stubClient({}, () => reply(200, {}, 'ok'));
  const controller = new AbortController();
  api(API, { signal: controller.signal }).catch(() => {});
  controller.abort();
  expect(await read(api)).toBe('network ok');
});

test('an endless body streams, is read ahead only to the cap, and is released on cancel', async () => {
  let pulls = 0;
  let cancelled = false;
  const body = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(100).fill(++pulls)),
    cancel() {
      cancelled = true;
    },
  });
  const { api } = stubClient({ ttl: '1m', maxEntryBytes: 1000 }, () => reply(200, {}, body));
  const reader = (await api(API)).body.getReader();
  expect((await reader.read()).value[0]).toBe(1);
  await tick(1000);
  await reader.cancel();
  expect([pulls <= 13, cancelled, await api.cache.usage()]).toEqual([true, true, { entries: 0, bytes: 0 }]);
});

test('§4.3.1: Last-Modified revalidates too', async () => {
  const { api, sent } = stubClient({}, (_, n) =>
    n > 1 ? reply(304) : reply(200, { 'last-modified': date(-9) }, 'body'),
  );
  expect([await read(api), await read(api)]).toEqual(['network body', 'network body']);
  expect(sent[1].init.headers.get('if-modified-since')).toBe(date(-9));
});

test('§4.4: a write evicts its Content-Location, but not on another origin', async () => {
  const other = 'https://other.test/named';
  const { api } = stubClient({ ttl: '1m' }, ({ method }) =>
    reply(200, method === 'PUT' ? { 'content-location': '/named', location: other } : {}),
  );
  const sources = () => Promise.all([`${API}/named`, other].map((url) => read(api, {}, url)));
  await sources();
  await api(API, { method: 'PUT' });
  expect(await sources()).toEqual(['network ', 'cache ']);
});

test("an 'only-if-cached' miss is a TypeError, and sends nothing", async () => {
  const { api, sent } = stubClient();
  await expect(api(API, { cache: 'only-if-cached', mode: 'same-origin' })).rejects.toThrow(TypeError);
  expect(sent).toEqual([]);
});

test('a HEAD never answers a GET', async () => {
  const { api } = stubClient({ ttl: '1m' }, ({ method }) => reply(200, {}, method === 'GET' ? 'body' : null));
  await api(API, { method: 'HEAD' });
  expect(await read(api)).toBe('network body');
});

test('clearing the cache leaves the budget alone', async () => {
  const { api, call, times } = stubClient({ ttl: '1m', rate: { limit: 1, per: '1s' } });
  await read(api);
  await api.cache.clear();
  call();
  await tick(1000);
  expect(times()).toEqual([0, 1000]);
});

test('calls that differ in what they store are not merged', async () => {
  const { api } = stubClient({ ttl: '1m' }, (_, n) => sleep(n).then(() => reply(200, control('no-store'), `v${n}`)));
  await Promise.all([read(api), read(api, { ignoreNoStore: true }), tick(10)]);
  expect(await read(api, { ignoreNoStore: true, maxWait: 0 })).toBe('cache v2');
});
