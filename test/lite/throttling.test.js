import { createLimitedFetch } from 'limited-fetch/lite';
import { expect, onTestFinished, test, vi } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { limited } from '../support/simulation.js';

useFakeClock();
const lite = (options, answer) => stubClient(options, answer, createLimitedFetch);
const spent = (seconds) => ({ 'ratelimit-limit': 5, 'ratelimit-remaining': 0, 'ratelimit-reset': seconds });
const onFirst = (status, headers) => (_, n) => (n === 1 ? reply(status, headers) : reply());
const after = (ms) => () => sleep(ms).then(() => reply());

test.each([
  [{ rate: { limit: 2, per: '1s' } }, 0, [0, 0, 1000, 1000, 2000]],
  [{ rate: { limit: 2, per: '1s' } }, 900, [0, 0, 1300, 1300, 2600]],
  [
    {
      rate: [
        { limit: 2, per: '1s' },
        { limit: 3, per: '5s' },
      ],
    },
    0,
    [0, 0, 1000, 5000, 5000],
  ],
  [{ rate: { limit: 10, per: '1s', burst: 2 } }, 0, [0, 0, 200, 200, 400]],
  [{ concurrency: 2 }, 3000, [0, 0, 3000, 3000, 6000]],
  [{ origins: { [API]: { concurrency: 1 } } }, 10, [0, 10, 20]],
  [{}, 100, [0, 0, 0, 0, 0, 0, 100]],
  [{}, 9000, [0, 0, 0, 0, 0, 0, 2000]],
])('under %j, calls that take %i ms leave at %j', async (options, tookMs, expected) => {
  const { call, times } = lite(options, tookMs ? after(tookMs) : undefined);
  call(expected.length);
  await tick(20_000);
  expect([times(), vi.getTimerCount()]).toEqual([expected, 0]);
});

test('clients of one name share a rate, whatever a third without one does, and configure reaches waiting calls', async () => {
  const [one, other, free] = [1, 1, 0].map((limit) =>
    lite({ name: 'shared', rate: limit ? { limit, per: '1h' } : [] }),
  );
  await one.call()[0];
  await free.call()[0];
  other.call();
  await tick(5000);
  other.api.configure({ rate: [] });
  await tick();
  expect(other.times()).toEqual([5000]);
});

test.each([
  ['the draft', spent(30)],
  ['the eighth draft', { ratelimit: '"all";r=0;t=30' }],
  ['GitHub', { 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': (START + 29_950) / 1000 }],
  ['OpenAI', { 'x-ratelimit-remaining-requests': 0, 'x-ratelimit-reset-requests': '30s' }],
])('a spent quota in the format of %s holds its route until the reset, and no other', async (_, headers) => {
  const { call, times } = lite({}, onFirst(200, headers));
  await call()[0];
  call();
  call(1, {}, '/other');
  call(1, { headers: { authorization: 'another user' } });
  await tick(60_000);
  expect(times()).toEqual([0, 0, 0, 30_000]);
});

test.each([
  ['fixedWindow', 2000, 0],
  ['tokenBucket', 2000, 0],
  ['rollingWindow', 2000, 3],
  ['rollingWindow', 60_000, 0],
])(
  '100 calls are delivered by an announced %s of 20 in %i ms, with at most %i refusals',
  async (algorithm, windowMs, most) => {
    const serve = limited(algorithm, 'announced', 20, windowMs);
    const { call, sent } = lite({}, () => sleep(20).then(serve));
    const calls = call(100);
    await tick(10 * windowMs);
    expect((await Promise.all(calls)).filter(({ ok }) => ok)).toHaveLength(100);
    expect(sent.length).toBeLessThanOrEqual(100 + most);
  },
);

test('routes that report one quota count together', async () => {
  const serve = limited('fixedWindow', 'announced', 10, 60_000);
  const { call, sent } = lite({}, () => sleep(20).then(serve));
  for (const path of ['/a', '/b']) call(1, {}, path);
  await tick(100);
  for (const path of ['/a', '/b']) call(10, {}, path);
  await tick(59_000);
  expect(sent).toHaveLength(10);
});

test('Retry-After holds the route, and then one call goes first', async () => {
  const { call, times } = lite({}, (_, n) => (n === 1 ? reply(429, { 'retry-after': 5 }) : after(100)()));
  call();
  await tick(1000);
  call(2);
  await tick(10_000);
  expect(times()).toEqual([0, 5000, 5100, 5100]);
});

test('Retry-After on a 503 delays that call alone', async () => {
  const { call, times } = lite({}, onFirst(503, { 'retry-after': 60 }));
  call();
  await tick(1000);
  call();
  await tick(60_000);
  expect(times()).toEqual([0, 1000, 60_000]);
});

test('past maxPause the call goes, and gets what the server answers', async () => {
  const { call, times } = lite({}, () => reply(429, { ...spent(121), 'retry-after': 121 }));
  expect([(await call()[0]).status, (await call()[0]).status, times()]).toEqual([429, 429, [0, 0]]);
});

test('a queue that is being served waits past maxPause, but not past three times that', async () => {
  const serve = limited('fixedWindow', 'announced', 1, 9000);
  const { call, times } = lite({ maxPause: '10s', concurrency: 1 }, serve);
  call(5);
  await tick(60_000);
  expect(times()).toEqual([0, 9000, 18_000, 27_000, 27_000]);
});

test.each([
  ['GET', 429, {}, 4],
  ['POST', 429, {}, 4],
  ['GET', 429, { retries: 1 }, 2],
  ['PUT', 502, {}, 4],
  ['POST', 502, {}, 1],
  ['GET', 500, {}, 1],
  ['POST', 429, { body: new ReadableStream(), duplex: 'half' }, 1],
])(
  'a %s that always gets %i, with %j, is sent %i times and ends with a readable answer',
  async (method, status, init, count) => {
    const { call, sent } = lite({}, () => reply(status, {}, 'last'));
    const [answer] = call(1, { method, ...init });
    await tick(120_000);
    expect([sent.length, await (await answer).text()]).toEqual([count, 'last']);
  },
);

test.each([
  ['a read alone is retried once', {}, [0], [0, 500]],
  ['only the first of a run is retried', {}, [0, 0, 900], [0, 0, 500, 900]],
  ['one that comes a second after the last is alone again', {}, [0, 1500], [0, 500, 1500, 2000]],
  ['`retries` holds for a run too', { retries: 2 }, [0, 0], [0, 0, 500, 500, 1500, 1500]],
])('network errors: %s', async (_, init, madeAt, expected) => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  onTestFinished(() => vi.restoreAllMocks());
  const error = new TypeError('Failed to fetch');
  const { call, times } = lite({}, () => Promise.reject(error));
  const calls = madeAt.map((ms) => sleep(ms).then(() => call(1, init)[0]));
  await tick(20_000);
  expect([times(), await Promise.all(calls)]).toEqual([expected, madeAt.map(() => error)]);
});

test('a refused POST keeps its place before a later one', async () => {
  const { api, sent } = lite({}, onFirst(429, { 'retry-after': 1 }));
  api(`${API}/save`, { method: 'POST', body: 'first' });
  await tick(200);
  api(`${API}/save`, { method: 'POST', body: 'second' });
  await tick(2000);
  expect(await Promise.all(sent.map(({ request }) => request.text()))).toEqual(['first', 'first', 'second']);
});

test('a call that will not wait passes those that will', async () => {
  const { call, times } = lite({}, () => reply(200, spent(30)));
  await call()[0];
  call(3);
  call(1, { maxPause: 0 });
  await tick(1);
  expect(times()).toEqual([0, 0]);
});

test('as the global fetch, it holds equal Requests to its rate', async () => {
  const times = [];
  vi.stubGlobal('fetch', () => times.push(Date.now() - START) && after(100)());
  vi.stubGlobal('fetch', createLimitedFetch({ name: 'global', rate: { limit: 1, per: '1s' } }));
  for (let n = 0; n < 3; n++) {
    fetch(new Request(API, { method: 'POST' }));
    await tick(10);
  }
  await tick(5000).finally(vi.unstubAllGlobals);
  expect(times).toEqual([0, 1100, 2200]);
});

test('two equal Requests both reach a mock that was put in place after the client was made', async () => {
  const api = createLimitedFetch({ name: 'mocked' });
  const urls = [];
  vi.stubGlobal('fetch', async (input) => urls.push(input.url ?? input) && after(10)());
  const first = api(new Request(API));
  await tick(1);
  const second = api(new Request(API));
  await tick(100);
  await Promise.all([first, second]).finally(vi.unstubAllGlobals);
  expect(urls.filter((url) => url.startsWith(API))).toHaveLength(2);
});
