import {
  createLimitedFetch,
  QueueClearedError,
  QueueFullError,
  QueueTimeoutError,
  RateLimitError,
  responseInfo,
  TimeoutError,
} from 'limited-fetch';
import { expect, test, vi } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const perSecond = (limit) => ({ rate: { limit, per: '1s' } });
const slowly = (ms) => () => sleep(ms).then(() => reply());

test('a rolling window neither overshoots at its edge nor wastes free capacity', async () => {
  const { call, times } = stubClient(perSecond(5));
  call();
  await tick(950);
  call(10);
  await tick(3050);
  call(5);
  await tick();
  expect(times()).toEqual([0, 950, 950, 950, 950, 1000, 1950, 1950, 1950, 1950, 2000, ...Array(5).fill(4000)]);
});

test('a slot is taken from all limits at once or from none', async () => {
  const { call, times } = stubClient({
    rate: [
      { limit: 3, per: '1s' },
      { limit: 5, per: '10s' },
    ],
  });
  call(8);
  await tick(20_000);
  expect(times()).toEqual([0, 0, 0, 1000, 1000, 10_000, 10_000, 10_000]);
});

test.each([
  ['a token bucket bursts, then drips', { rate: { limit: 10, per: '1s', burst: 2 } }, {}, 0, [0, 0, 100, 200]],
  ['minInterval spaces starts', { minInterval: '250ms' }, {}, 100, [0, 250, 500, 750]],
  ['concurrency caps calls awaiting headers', { concurrency: 2 }, {}, 100, [0, 0, 100, 100]],
  ['weight counts against a rate', perSecond(5), { weight: 2 }, 0, [0, 0, 1000, 1000]],
  ['a slot counts from its answer', perSecond(2), {}, 100, [0, 0, 1101, 1101]],
  ['a slow endpoint keeps its throughput', perSecond(2), {}, 5000, [0, 0, 1300, 1300]],
])('%s', async (_, options, init, latency, expected) => {
  const { call, times } = stubClient(options, latency ? slowly(latency) : undefined);
  call(4, init);
  await tick(10_000);
  expect(times()).toEqual(expected);
  expect(vi.getTimerCount()).toBe(0);
});

test('aborted calls leave at once and cost nothing', async () => {
  const { call, times } = stubClient(perSecond(1));
  const controller = new AbortController();
  call();
  const aborted = call(10, { signal: controller.signal });
  await tick(10);
  controller.abort('changed my mind');
  expect(await Promise.all(aborted)).toEqual(Array(10).fill('changed my mind'));
  call();
  await tick(5000);
  expect(times()).toEqual([0, 1000]);
});

test('an aborted signal rejects even when the URL is cached', async () => {
  const { api } = stubClient({ ttl: '1m' });
  await api(API);
  expect(responseInfo(await api(API)).source).toBe('cache');
  await expect(api(API, { signal: AbortSignal.abort('no') })).rejects.toBe('no');
});

test('clearing the queue rejects its callers and leaves spent budget spent', async () => {
  const { api, call, times } = stubClient(perSecond(1));
  await call()[0];
  const waiting = call(5);
  api.clearQueue();
  for (const error of await Promise.all(waiting)) expect(error).toBeInstanceOf(QueueClearedError);
  call();
  await tick(5000);
  expect(times()).toEqual([0, 1000]);
});

test('an urgent call takes the next slot, and 5,000 others keep their order and the full rate', async () => {
  const { call, sent } = stubClient(perSecond(100));
  call(5000);
  await tick(10);
  call(1, { priority: 'high' });
  expect(vi.getTimerCount()).toBe(1);
  await tick(50_000);
  const numbers = Array.from({ length: 5000 }, (_, index) => index).toSpliced(100, 0, 5000);
  expect(sent.map(({ path, at }) => `${path} ${at}`)).toEqual(
    numbers.map((number, place) => `/n/${number} ${Math.floor(place / 100) * 1000}`),
  );
}, 60_000);

test('a pause past maxPause returns the 429, fails later calls at once, and still holds', async () => {
  const { call, times } = stubClient({ maxPause: '5s' }, (_, n) =>
    n > 1 ? reply() : reply(429, { 'retry-after': '3600' }),
  );
  expect((await call()[0]).status).toBe(429);
  await tick(10_000);
  const error = await call()[0];
  expect(error).toBeInstanceOf(RateLimitError);
  expect(error.retryAt).toBe(START + 3_600_000);
  call(1, { maxPause: '2h' });
  await tick(3_600_000);
  expect(times()).toEqual([0, 3_600_000]);
});

test('a full queue fails at once, and maxWait fails on time', async () => {
  const { api, call } = stubClient({ rate: { limit: 1, per: '1m' }, maxQueue: 1, maxWait: '2s' });
  const [, waiting, extra] = call(3);
  expect(await extra).toBeInstanceOf(QueueFullError);
  await tick(1999);
  expect(api.status(API).queued).toBe(1);
  await tick(1);
  expect(await waiting).toBeInstanceOf(QueueTimeoutError);
});

test('timeout counts from sending, not from queueing', async () => {
  const { call } = stubClient({ concurrency: 1, timeout: '1s', retries: 0 }, (_, n) => slowly(n < 3 ? 900 : 1100)());
  const calls = call(3);
  await tick(3000);
  expect(await Promise.all(calls)).toEqual([expect.any(Response), expect.any(Response), expect.any(TimeoutError)]);
});

test('status names the longest wait and its cause, costs nothing, and survives a throwing listener', async () => {
  const { api, call, sent } = stubClient(perSecond(1), (_, n) =>
    n > 1 ? reply() : reply(429, { 'retry-after': '30' }),
  );
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  api.on('sent', () => {
    throw new Error('listener');
  });
  const calls = call(3);
  await tick();
  expect(api.status(API)).toMatchObject({
    queued: 3,
    reason: 'server-retry-after',
    waitMs: 30_000,
    until: START + 30_000,
  });
  await tick(32_000);
  expect((await Promise.all(calls)).map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(sent.map(({ at }) => at)).toEqual([0, 30_000, 31_000, 32_000]);
  expect(logged).toHaveBeenCalledTimes(4);
  logged.mockRestore();
});

test('one origin never delays another', async () => {
  const { api, call, times } = stubClient({ origins: { [API]: perSecond(1) } });
  call(2);
  api('https://other.test/1');
  api('https://other.test/2');
  await tick(1000);
  expect(times()).toEqual([0, 0, 0, 1000]);
});

test('a weight that can never fit is an error', async () => {
  expect(await stubClient(perSecond(5)).call(1, { weight: 6 })[0]).toBeInstanceOf(RangeError);
});

test('pause, resume and configure act on waiting calls', async () => {
  const { api, call, times } = stubClient(perSecond(1));
  api.pause();
  call(3);
  await tick(500);
  expect(api.status(API)).toMatchObject({ reason: 'paused', queued: 3 });
  api.resume(API);
  await tick(100);
  api.configure(perSecond(2));
  await tick(5000);
  expect(times()).toEqual([500, 600, 1500]);
});

test('events follow a call from the queue to the cache', async () => {
  const { api } = stubClient({ ttl: '1m' }, (_, n) => (n > 1 ? reply() : reply(429, { 'retry-after': '1' })));
  const seen = [];
  for (const name of ['queued', 'sent', 'paused', 'retried', 'cacheHit', 'settled', 'idle'])
    api.on(name, () => seen.push(name));
  const first = api(API);
  await tick(1000);
  expect(responseInfo(await first)).toMatchObject({ source: 'network', attempts: 2, queuedMs: 1000 });
  await api(API);
  expect(seen.join(' ')).toBe('queued sent paused retried queued sent settled idle cacheHit settled idle');
});

test.each([
  [{ concurency: 2 }, /options takes .*concurrency.*got "concurency"/],
  [{ ttl: '5 months' }, /options.ttl takes milliseconds.*got "5 months"/],
  [{ rate: { limit: 0, per: '1s' } }, /options.rate.limit takes a number above 0; got 0/],
  [{ rate: { limit: 1 } }, /options.rate.per takes/],
  [{ origins: { 'api.test': {} } }, /options.origins takes keys such as/],
])('a wrong option is named at creation: %j', (options, message) => {
  expect(() => createLimitedFetch(options)).toThrow(TypeError);
  expect(() => createLimitedFetch(options)).toThrow(message);
});

test('arguments are copied at call time, and every init field reaches the transport', async () => {
  const { api, call, sent } = stubClient(perSecond(1));
  call();
  const url = new URL('/before', API);
  const init = { method: 'POST', body: new URLSearchParams('a=1'), headers: { x: '1' }, redirect: 'error', next: 7 };
  api(url, init);
  url.pathname = '/after';
  init.body.set('a', '2');
  init.headers.x = '2';
  await tick(1000);
  const { request, path, init: given } = sent.find((each) => each.request.method === 'POST');
  expect([path, await request.text(), request.headers.get('x'), request.redirect, given.next]).toEqual([
    '/before',
    'a=1',
    '1',
    'error',
    7,
  ]);
});

test('data: and blob: URLs pass straight through, even while paused', async () => {
  const api = createLimitedFetch({ name: 'passing' });
  api.pause();
  expect(await (await api('data:,hello')).text()).toBe('hello');
  expect(await (await api(URL.createObjectURL(new Blob(['blob'])))).text()).toBe('blob');
});
