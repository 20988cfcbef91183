import { getEventListeners } from 'node:events';
import { RateLimitError } from 'limited-fetch';
import { expect, test, vi } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const quota = (remaining, reset, more) => ({
  'x-ratelimit-remaining': `${remaining}`,
  ...(reset !== undefined && { 'x-ratelimit-reset': `${reset}` }),
  ...more,
});
const firstThenOk = (status, headers) => (_, n) => (n > 1 ? reply() : reply(status, headers));
const httpDate = (ms) => new Date(ms).toUTCString();
const networkError = () => Promise.reject(new TypeError('Failed to fetch'));

/** When the call after a first answer leaves. */
async function secondStart(status, headers) {
  const { call, times } = stubClient({}, firstThenOk(status, headers));
  call();
  await tick();
  if (status === 200) call();
  await tick(100_000);
  return times()[1];
}

test('Retry-After pauses every client of the name, and no other origin', async () => {
  const one = stubClient({ name: 'together' }, firstThenOk(429, { 'retry-after': '2' }));
  const other = stubClient({ name: 'together' });
  await other.call()[0];
  one.call();
  await tick();
  other.call(1, {}, '/other');
  other.api('https://other.test');
  await tick(5000);
  expect([one.times(), other.times()]).toEqual([
    [0, 2000],
    [0, 0, 2000],
  ]);
});

test('what remains is used at once, and the rest wait for the reset', async () => {
  const { call, times } = stubClient({ rate: { limit: 100, per: '1s' } }, (_, n) =>
    reply(200, quota(n <= 3 ? 3 - n : 50, 3)),
  );
  await call()[0];
  call(5);
  await tick(10_000);
  expect(times()).toEqual([0, 0, 0, 3000, 3000, 3000]);
});

test('headers neither spread calls out nor lift a configured rate', async () => {
  const answer = (_, n) => reply(200, quota(60 - n, 3600));
  const [free, limited] = [stubClient({}, answer), stubClient({ rate: { limit: 1, per: '1s' } }, answer)];
  free.call(10);
  limited.call(3);
  await tick(5000);
  expect([free.times(), limited.times()]).toEqual([Array(10).fill(0), [0, 1000, 2000]]);
});

test('a late answer with a higher count releases nothing', async () => {
  const { call, times } = stubClient({}, (_, n) =>
    sleep(n === 1 ? 500 : 10).then(() => reply(200, quota(n === 1 ? 1 : 0, 3))),
  );
  call(2);
  await tick(600);
  call();
  await tick(10_000);
  expect(times()).toEqual([0, 0, 3010]);
});

test('a reset that jitters by a second is not a new window', async () => {
  const resets = [5, 6, 5];
  const { call, times } = stubClient({ concurrency: 1 }, (_, n) =>
    reply(200, n > 3 ? {} : quota(3 - n, START / 1000 + resets[n - 1])),
  );
  call(4);
  await tick(10_000);
  expect(times()).toEqual([0, 0, 0, 6050]);
});

test.each([600_000, -600_000])('a server clock %i ms off does not change the wait', async (skew) => {
  const reset = (START + skew) / 1000 + 3;
  expect(await secondStart(429, quota(0, reset, { date: httpDate(START + skew) }))).toBe(3050);
  expect(await secondStart(429, quota(0, reset, { 'retry-after': '3' }))).toBe(3000);
});

test.each([
  ['delta seconds', quota(0, 5), 5000],
  ['epoch seconds', quota(0, START / 1000 + 5), 5050],
  ['epoch milliseconds', quota(0, START + 5000), 5050],
  ['a date', quota(0, httpDate(START + 5000)), 5050],
  ['draft 7', { ratelimit: 'limit=9, remaining=0, reset=5' }, 5000],
  ['draft 8', { ratelimit: '"a";r=0;t=5' }, 5000],
  ['two policies', { ratelimit: '"a";r=0;t=2, "b";r=0;t=5' }, 5000],
  ['a spent token quota', { 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '5s' }, 5000],
  ['no reset', quota(0), 1000],
  ['a reset that seems past', quota(0, START / 1000 - 600), 1000],
  ['a positive Age', quota(0, 5, { age: '3' }), 0],
  ['a replay by the browser', quota(0, 5, { date: httpDate(START - 9000), 'cache-control': 'max-age=60' }), 0],
  ['Retry-After with quota left', quota(9, 5, { 'retry-after': '5' }), 0],
])('after a success with %s, the next call waits as it should', async (_, headers, expected) => {
  expect(await secondStart(200, headers)).toBe(expected);
});

test.each([
  [429, { 'retry-after': '0' }, 0],
  [429, { 'retry-after': '1.5' }, 1500],
  [429, { 'retry-after': httpDate(START + 4000) }, 4050],
  [403, { 'retry-after': '2' }, 2000],
  [403, quota(0, 2), 2000],
  [503, { 'retry-after': '2' }, 2000],
  [403, {}, undefined],
  [400, {}, undefined],
])('%i with %j is retried at %s ms', async (status, headers, expected) => {
  expect(await secondStart(status, headers)).toBe(expected);
});

test.each(['-5', 'soon', '12abc', ''])('Retry-After %j gets the default backoff, with jitter', async (value) => {
  const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
  expect(await secondStart(429, { 'retry-after': value })).toBe(1250);
  random.mockRestore();
});

test('quota headers on a hit hold nothing back', async () => {
  const { api, call, times } = stubClient({ ttl: '1m' }, firstThenOk(200, quota(0, 2)));
  await api(API);
  await tick(3000);
  await api(API);
  await call()[0];
  expect(times()).toEqual([0, 3000]);
});

test.each([
  ['a bucket', { bucket: ({ url }) => new URL(url).pathname.split('/')[1] }, () => ({})],
  ["the server's name", {}, (isSearch) => ({ 'x-ratelimit-resource': isSearch ? 'search' : 'core' })],
])('%s keeps quotas apart', async (_, options, naming) => {
  const { call, sent } = stubClient(options, ({ url }) => {
    const isSearch = url.includes('/search');
    return reply(200, quota(isSearch ? 0 : 99, 10, naming(isSearch)));
  });
  await call(1, {}, '/search')[0];
  call(1, {}, '/search');
  call(2, {}, '/items');
  await tick(20_000);
  expect(sent.map(({ path, at }) => `${path} ${at}`)).toEqual([
    '/search/0 0',
    '/items/2 0',
    '/items/3 0',
    '/search/1 10000',
  ]);
});

test('a token works at once when the anonymous quota is spent', async () => {
  const { call, sent } = stubClient({}, firstThenOk(403, quota(0, 3600)));
  expect((await call()[0]).status).toBe(403);
  expect(await call()[0]).toBeInstanceOf(RateLimitError);
  expect((await call(1, { headers: { authorization: 'Bearer dummy' } })[0]).status).toBe(200);
  expect(sent).toHaveLength(2);
});

test('isRateLimited turns a 200 into a refusal, which is retried and never cached', async () => {
  const options = { ttl: '1m', retries: 1, isRateLimited: async (response) => (await response.text()) === 'slow down' };
  const { api } = stubClient(options, (_, n) => reply(200, {}, n < 3 ? 'slow down' : 'data'));
  for (const expected of ['slow down', 'data']) {
    const pending = api(API);
    await tick(10_000);
    expect(await (await pending).text()).toBe(expected);
  }
});

test('a 429 with no timing pauses for longer each time, and status says so', async () => {
  const { api, call, times } = stubClient({ retries: 0 }, () => reply(429));
  await call()[0];
  expect(api.status(API)).toMatchObject({ reason: 'server-no-timing', waitMs: 1000, quotas: [] });
  call(3);
  await tick(60_000);
  expect(times()).toEqual([0, 1000, 3000, 7000]);
});

test('refusals that show as network errors slow the origin, stay bounded, and are recovered from', async () => {
  let isUp = false;
  const { api, call, sent } = stubClient({}, (_, n) => (n <= 3 || isUp ? reply() : networkError()));
  const calls = call(23);
  await tick(500);
  expect(api.status(API).reason).toBe('server-no-timing');
  expect(sent.length).toBeLessThanOrEqual(12);
  await tick(60_000);
  expect((await Promise.all(calls)).slice(3)).toEqual(Array(20).fill(expect.any(TypeError)));
  expect(sent).toHaveLength(83);
  isUp = true;
  call(20);
  await tick();
  expect(sent).toHaveLength(103);
});

test('being offline is not a rate limit', async () => {
  vi.stubGlobal('navigator', { onLine: false });
  const { api, call } = stubClient({ retries: 0 }, (_, n) => (n <= 3 ? reply() : networkError()));
  await Promise.all(call(20));
  expect(api.status(API).reason).toBeUndefined();
  vi.unstubAllGlobals();
});

test("under concurrency: 'auto', overload lowers concurrency, and it recovers", async () => {
  const { api, call } = stubClient({ retries: 0, concurrency: 'auto' }, (_, n) =>
    sleep(100).then(() => reply(n <= 6 ? 502 : 200)),
  );
  call(200);
  await tick(250);
  expect(api.status(`${API}/other`)).toMatchObject({ running: 2, reason: 'server-overload' });
  await tick(500);
  expect(api.status(API).running).toBeGreaterThanOrEqual(6);
});

test.each([
  ['GET', networkError, {}, 4],
  ['PUT', () => reply(502), {}, 4],
  ['POST', networkError, {}, 1],
  ['POST', () => reply(503), {}, 1],
  ['POST', () => reply(429), {}, 4],
  ['POST', networkError, { shouldRetry: () => true }, 4],
  ['POST', () => reply(429), { body: new ReadableStream(), duplex: 'half' }, 1],
])('%s is sent only as often as is safe: %#', async (method, answer, init, expected) => {
  const { call, sent } = stubClient({}, answer);
  const [pending] = call(1, { method, ...init });
  await tick(60_000);
  await pending;
  expect(sent).toHaveLength(expected);
});

test('each call has its own attempts and ends with its last response, readable', async () => {
  const { call, sent } = stubClient({ retries: 2, shouldRetry: () => true }, ({ url }) => reply(429, {}, url));
  const calls = call(2);
  await tick(60_000);
  expect(await Promise.all(calls.map(async (each) => (await each).text()))).toEqual([`${API}/n/0`, `${API}/n/1`]);
  expect(sent.map(({ path }) => path).sort()).toEqual(['/n/0', '/n/0', '/n/0', '/n/1', '/n/1', '/n/1']);
});

test.each([
  [429, { 'retry-after': '30' }],
  [502, {}],
])('an abort ends the wait after a %i', async (status, headers) => {
  const { call, sent } = stubClient({}, () => reply(status, headers));
  const controller = new AbortController();
  const [pending] = call(1, { signal: controller.signal });
  await tick(100);
  controller.abort('enough');
  expect(await pending).toBe('enough');
  await tick(60_000);
  expect(sent).toHaveLength(1);
});

test('1,000 finished calls leave no listener on their signal', async () => {
  const { call } = stubClient({}, () => reply(200, {}, 'body'));
  const { signal } = new AbortController();
  await Promise.all([...call(500, { signal }), ...call(500, { signal, method: 'POST' })]);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
}, 30_000);

test('an exact reset beside a Retry-After that was rounded down is obeyed', async () => {
  const headers = { 'retry-after': '2', 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '2.6' };
  const { call, times } = stubClient({}, (_, n) => (n > 1 ? reply() : reply(429, headers)));
  call();
  await tick(5000);
  expect(times()).toEqual([0, 2600]);
});
