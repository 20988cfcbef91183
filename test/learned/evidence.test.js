// The rules of evidence, on servers that mostly have no limit at all.
import { RateLimitError, responseInfo } from 'limited-fetch';
import { beforeEach, describe, expect, test } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { distantServer, finish, seedRandom, times } from '../support/simulation.js';

useFakeClock();
beforeEach(() => seedRandom(1));

const POST = { method: 'POST' };
const PAGE = times(12, (n) => `/api/page${n}`);
const networkError = () => Promise.reject(new TypeError('Failed to fetch'));
const under = (ms) => expect.toSatisfy((value) => value < ms, `under ${ms}`);
const prompt = (count) => ({ delivered: count, tookMs: under(300) });
const elapsed = () => Date.now() - START;

describe('a refusal holds the route that met it', () => {
  test.each([
    [5, 5000],
    [6, 0],
  ])('another route waits for a Retry-After of %i s until %i ms', async (seconds, expected) => {
    const { call, sent } = stubClient({}, (_, n) => (n === 2 ? reply(429, { 'retry-after': seconds }) : reply()));
    await call()[0];
    call();
    await tick();
    call(1, {}, '/other');
    await tick(10_000);
    expect(sent.find(({ path }) => path.startsWith('/other')).at).toBe(expected);
  });

  test.each([
    ['429', () => reply(429)],
    ['429 with a short Retry-After', () => reply(429, { 'retry-after': 3 })],
    ['503', () => reply(503)],
    ['503 with Retry-After', () => reply(503, { 'retry-after': 30 })],
    ['a network error', networkError],
  ])('three beacons that always get %s slow no other call', async (_, answer) => {
    const { run, send } = distantServer(({ url }) => (url.includes('/track') ? answer() : reply()));
    await run(['/me']);
    for (let view = 0; view < 20; view++) {
      for (const name of 'abc') send(`/track/${name}x`, POST);
      await tick(1000 + 300 * view);
      expect(await run([...PAGE.slice(view % 2 ? 6 : 0, 12), `/new${view}`])).toMatchObject({
        tookMs: under(500),
        results: expect.not.arrayContaining([expect.any(Error)]),
      });
    }
  });

  test('one URL that is always refused keeps no other of its route waiting', async () => {
    const { run, send } = distantServer(({ url }) => reply(url.endsWith('/2') ? 429 : 200));
    await run(['/items/1']);
    send('/items/2');
    await tick(40_000);
    expect(await run(['/items/3'])).toMatchObject(prompt(1));
  });

  test.each([418, 403, 429])('a %i with Retry-After stops a burst', async (status) => {
    const { run } = distantServer(() => reply(status, { 'retry-after': 600 }));
    const { refusals, results } = await run(times(100, (n) => `/klines?${n}`));
    expect([refusals, results.filter((each) => each instanceof RateLimitError).length]).toEqual([6, 94]);
  });

  test.each([400, 404])('Retry-After on a %i pauses nothing', async (status) => {
    const { run } = distantServer(() => reply(status, { 'retry-after': 600 }));
    expect(await run(times(12, (n) => `/items/${n}`))).toMatchObject({ refusals: 12, tookMs: under(300) });
  });
});

describe('a failure is more often an outage than a limit', () => {
  test('after a lapsed session the first error comes within the ordinary retries', async () => {
    for (const pathOf of [(n) => `/items/${n}`, (n) => `/api/page${n}`]) {
      let hasLapsed = false;
      const { run, send } = distantServer(() => (hasLapsed ? networkError() : reply()));
      await run(times(8, pathOf));
      hasLapsed = true;
      const startedAt = Date.now();
      const calls = times(8, (n) => send(pathOf(n)));
      expect([await finish(Promise.race(calls)), Date.now() - startedAt]).toEqual([expect.any(TypeError), under(6000)]);
      await finish(Promise.all(calls));
    }
  });

  test.each([{ redirect: 'error' }, { integrity: 'sha256-wrong' }])(
    'an error under %j slows no other call',
    async (init) => {
      const { api, call, sent } = stubClient({}, ({ redirect, integrity }) =>
        sleep(100).then(() => (redirect === 'error' || integrity ? networkError() : reply())),
      );
      call(8, init);
      await tick(250);
      call(6);
      await tick();
      expect([sent.length, api.status(`${API}/other`).queued]).toEqual([14, 0]);
    },
  );

  test.each([() => reply(503), networkError])('a blip leaves nothing behind: %#', async (failure) => {
    const { run } = distantServer(() => (elapsed() > 300 && elapsed() < 1300 ? failure() : reply()));
    expect((await run(times(60, (n) => `/items/${n}`))).delivered).toBe(60);
    await tick(3_600_000);
    expect(await run(times(120, (n) => `/items/${n}`))).toMatchObject({ delivered: 120, tookMs: under(1500) });
  });

  test('a poll that finds an identical one failing asks for itself', async () => {
    const { api, sent } = stubClient({}, ({ headers }) => reply(headers.has('baggage') ? 200 : 502));
    api(API);
    await tick(2500);
    const [late] = await Promise.all([api(API, { headers: { baggage: 'late' } }), tick()]);
    expect([late.status, sent.length]).toEqual([200, 4]);
  });
});

describe('Retry-After on an error', () => {
  test.each([
    [502, {}, 5, [0, 5000]],
    [504, {}, 121, [0]],
    [500, { shouldRetry: () => true }, 5, [0, 5000]],
  ])('a %i under %o with %i s is sent at %j', async (status, init, seconds, expected) => {
    const { call, times } = stubClient({}, (_, n) => (n > 1 ? reply() : reply(status, { 'retry-after': seconds })));
    await finish(call(1, init)[0]);
    expect(times()).toEqual(expected);
  });

  test('a short maintenance with a long estimate rejects no call, and one asks every 10 s', async () => {
    const { call, times } = stubClient({}, () => (elapsed() < 13_000 ? reply(503, { 'retry-after': 600 }) : reply()));
    const calls = call();
    await tick(1000);
    calls.push(...call(4));
    const statuses = (await finish(Promise.all(calls))).map(({ status }) => status);
    expect([statuses, times()]).toEqual([
      [503, 503, 200, 200, 200],
      [0, 10_000, 20_000, 20_000, 20_000],
    ]);
  });

  test.each([429, 503])('while nothing is served, a %i keeps no call waiting past maxPause', async (status) => {
    const { run } = distantServer(() => reply(status, { 'retry-after': 50 }));
    expect((await run(times(30, (n) => `/items/${n}`))).tookMs).toBeLessThan(121_000);
  });
});

describe('GraphQL', () => {
  const quota = { 'x-ratelimit-remaining': 4000, 'x-ratelimit-reset': 3000, 'x-ratelimit-resource': 'graphql' };
  const SECONDARY = '{"errors":[{"message":"You have exceeded a secondary rate limit."}]}';

  test.each([
    [SECONDARY, {}, 60_000],
    [SECONDARY, { 'retry-after': 30 }, 30_000],
    [
      '{"data":null,"errors":[{"type":"RATE_LIMITED"}]}',
      { 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': 40 },
      40_000,
    ],
  ])('a 200 with %s and %j stops a burst for %i ms', async (body, headers, pauseMs) => {
    const { run, arrivals } = distantServer(() =>
      elapsed() < pauseMs ? reply(200, { ...quota, ...headers }, body) : reply(200, quota, '{"data":{}}'),
    );
    const { results } = await run(Array(30).fill(['/graphql', POST]));
    expect(await Promise.all(results.map((each) => each.text()))).toEqual(Array(30).fill('{"data":{}}'));
    expect(arrivals).toHaveLength(36);
  });

  test.each([
    '{"data":{"one":1},"errors":[{"message":"rate limit exceeded"}]}',
    '{"data":null,"errors":[{"message":"rate limit exceeded"}]}',
    '{"errors":[{"message":"Cannot query field"}]}',
    'rate limit exceeded',
  ])('%s is no refusal, so a mutation is not repeated', async (body) => {
    const { api, sent } = stubClient({}, () => reply(200, {}, body));
    const response = await finish(api(`${API}/graphql`, POST));
    expect([await response.text(), responseInfo(response).rateLimited, sent.length]).toEqual([body, false, 1]);
  });
});

describe('a bare 429 that is about single calls', () => {
  /** Makes each call at its second, and gives the longest that a healthy one took. */
  async function longestWaitMs(isRefused, calls) {
    seedRandom(1);
    const { send } = distantServer(({ url }) => reply(isRefused(new URL(url).pathname) ? 429 : 200));
    const waits = calls.map(async ([second, path]) => {
      await sleep(second * 1000);
      const madeAt = Date.now();
      const { ok } = await send(path);
      return isRefused(path) ? 0 : ok ? Date.now() - madeAt : Infinity;
    });
    return Math.max(...(await finish(Promise.all(waits))));
  }
  const later = [...times(12, (n) => 12 + 10 * n), 1000, 1000, 1000].map((second, n) => [second, `/items/${n + 10}`]);

  test.each([
    [1, [1]],
    [1, [1, 3]],
    [6, [1]],
  ])('after %i successes, one id that is refused at %j holds the others for 5 s at most', async (served, seconds) => {
    const calls = [...times(served, (n) => [0, `/items/${n + 2}`]), ...seconds.map((second) => [second, '/items/1'])];
    expect(await longestWaitMs((path) => path === '/items/1', [...calls, ...later])).toBeLessThan(5500);
  });

  test('six refused beacons do not hold a new route', async () => {
    const beacons = [...'abcdef'].map((letter) => [0, `/beacon-${letter}`]);
    const calls = [...beacons, [12, '/feed'], [35, '/me'], [65, '/cart']];
    expect(await longestWaitMs((path) => path.startsWith('/beacon'), calls)).toBeLessThan(200);
  });
});
