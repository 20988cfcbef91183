import { RateLimitError } from 'limited-fetch';
import { describe, expect, test } from 'vitest';
import { reply, START, sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { distantServer, finish, floorMs, limited, seedRandom, times } from '../support/simulation.js';

useFakeClock();
const MINUTE = 60_000;
const items = (count) => times(count, (n) => `/items/${n}`);

async function visit({ run }, [algorithm, , limit, windowMs], calls) {
  const { delivered, refusals, tookMs } = await run(items(calls));
  return { lost: calls - delivered, refusals, overFloor: tookMs / floorMs(algorithm, limit, windowMs, calls) };
}

const atMost = (most) => expect.toSatisfy((value) => value <= most, `at most ${most}`);
const within = (refusals, overFloor) => ({ lost: 0, refusals: atMost(refusals), overFloor: atMost(overFloor) });

describe.each([1, 2, 3])('seed %i', (seed) => {
  test.each([
    ['fixedWindow', 'announced', 0, 1.1],
    ['rollingWindow', 'announced', 0, 1.1],
    ['blockingSlidingWindow', 'announced', 0, 1.1],
    ['fullAtBucket', 'announced', 0, 1.1],
    ['fixedWindow', 'Retry-After only', 7, 1.1],
    ['rollingWindow', 'Retry-After only', 7, 1.1],
    ['tokenBucket', 'Retry-After only', 10, 1.1],
    ['fixedWindow', 'silent', 15, 1.5],
    ['alignedWindow', 'silent', 15, 1.5],
    ['rollingWindow', 'silent', 15, 1.5],
    ['tokenBucket', 'silent', 15, 1.5],
    ['fadingWindow', 'silent', 15, 1.5],
    ['evenSpacing', 'bare 503', 20, 1.5],
  ])('70 calls at 30 a minute, and again an hour later: %s, %s', async (algorithm, signal, refusals, overFloor) => {
    seedRandom(seed);
    const limit = [algorithm, signal, 30, MINUTE];
    const server = distantServer(limited(...limit));
    expect(await visit(server, limit, 70)).toEqual(within(refusals, overFloor));
    await tick(60 * MINUTE);
    expect(await visit(server, limit, 70)).toEqual(within(Math.min(refusals, 2), 1.5));
  });

  test.each(['fixedWindow', 'alignedWindow', 'rollingWindow', 'tokenBucket'])(
    '100 calls at a silent 20 per 2 s: %s',
    async (algorithm) => {
      seedRandom(seed);
      const limit = [algorithm, 'silent', 20, 2000];
      expect(await visit(distantServer(limited(...limit)), limit, 100)).toEqual(within(15, 1.5));
    },
  );
});

describe.each([
  [1, 1, 20],
  [3, 10, 15],
  [100, 10, 350],
  [25, 45, 90],
  [1000, 60, 2200],
  [60, 3600, 150],
])('%i in %i s', (count, seconds, calls) => {
  test.each([
    ['rollingWindow', 'announced', Math.max(0, 6 - count), 1.15],
    ['fullAtBucket', 'announced', Math.max(0, 6 - count), 1.15],
    ['fixedWindow', 'Retry-After only', 8, 1.15],
    ['fixedWindow', 'silent', seconds > 60 ? 22 : 15, 1.5],
    ['tokenBucket', 'silent', count > 100 ? 25 : 20, 1.5],
  ])('%s, %s', async (algorithm, signal, refusals, overFloor) => {
    seedRandom(1);
    const limit = [algorithm, signal, count, seconds * 1000];
    const server = distantServer(limited(...limit), seconds > 60 ? { maxPause: '2h' } : {});
    expect(await visit(server, limit, calls)).toEqual(within(refusals, overFloor));
  });
});

test('a bucket whose reset is when it is full gives its next unit sooner', async () => {
  seedRandom(1);
  const limit = ['fullAtBucket', 'announced', 50, MINUTE];
  expect(await visit(distantServer(limited(...limit)), limit, 55)).toEqual(within(0, 1.15));
});

test('a slow bucket is still known for one after it has refused other routes', async () => {
  seedRandom(1);
  const { run, send } = distantServer(limited('fullAtBucket', 'announced', 50, 15 * MINUTE));
  for (const [n, ms] of [2600, 8400, 25_700, 25_700].entries()) sleep(ms).then(() => send(`/${'abcd'[n]}`));
  expect(await run(items(56))).toMatchObject({ delivered: 56 });
});

test('a slow bucket that two routes share is not asked twice for each unit', async () => {
  seedRandom(1);
  const { run, send, arrivals } = distantServer(limited('fullAtBucket', 'announced', 20, MINUTE));
  for (let n = 0; n < 20; n++) sleep(4000 + n * 1500).then(() => send(`/users/${n}`));
  expect(await run(items(60))).toMatchObject({ delivered: 60 });
  await tick(2 * MINUTE);
  expect(arrivals.filter(({ status }) => status === 429).length).toBeLessThanOrEqual(3);
});

describe.each(['weightedWindow', 'fadingWindow'])('a %s that announces only its end', (algorithm) => {
  test.each([
    [20, 10_000],
    [30, MINUTE],
    [100, MINUTE],
  ])('is used as the last window fades: %i in %i ms', async (count, windowMs) => {
    seedRandom(1);
    const limit = [algorithm, 'announced', count, windowMs];
    expect(await visit(distantServer(limited(...limit)), limit, 6 * count)).toEqual(within(0, 1.1));
  });
});

test('under a spent quota, a call with high priority passes a long job', async () => {
  seedRandom(1);
  const { run, send, arrivals } = distantServer(limited('fixedWindow', 'announced', 10, 10_000));
  sleep(15_000).then(() => send('/items/999', { priority: 'high' }));
  await run(items(60));
  expect(arrivals.findIndex(({ path }) => path === '/items/999')).toBe(20);
});

test.each([300, 5000, 20_000])('a sliding window that was filled over %i ms loses no window', async (spreadMs) => {
  seedRandom(1);
  const { run, send } = distantServer(limited('blockingSlidingWindow', 'announced', 30, MINUTE));
  for (const path of items(30)) {
    send(path);
    await tick(spreadMs / 30);
  }
  expect(await run(items(60))).toMatchObject({ delivered: 60, refusals: 0, tookMs: atMost(2.1 * MINUTE) });
});

test.each(['announced', 'Retry-After only', 'silent'])(
  'a limit below 6 that is %s is remembered for a day',
  async (signal) => {
    seedRandom(1);
    const { run } = distantServer(limited('fixedWindow', signal, 3, 10_000));
    await run(items(8));
    await tick(23 * 60 * MINUTE);
    expect(await run(items(6))).toMatchObject({ delivered: 6, refusals: 0 });
    await tick(25 * 60 * MINUTE);
    expect((await run(items(6))).refusals).toBeGreaterThanOrEqual(3);
  },
);

test.each([
  ['fixedWindow', 'silent'],
  ['fixedWindow', 'Retry-After only'],
  ['tokenBucket', 'silent'],
  ['evenSpacing', 'bare 503'],
])('a limit that rises is found again: %s, %s', async (algorithm, signal) => {
  seedRandom(1);
  let serve = limited(algorithm, signal, 30, MINUTE);
  const { run } = distantServer(() => serve());
  await run(items(70));
  serve = limited(algorithm, signal, 120, MINUTE);
  await run(items(360));
  expect(await run(items(360))).toMatchObject({ delivered: 360, tookMs: atMost(1.3 * 3 * MINUTE) });
});

test.each(['tokenBucket', 'fadingWindow'])(
  'a %s that refuses with a bare 503 is found once retries are served',
  async (algorithm) => {
    seedRandom(1);
    const { run } = distantServer(limited(algorithm, 'bare 503', 10, 10_000));
    expect(await run(items(110))).toMatchObject({ delivered: 110, refusals: atMost(60) });
  },
);

test.each([6, 7])('a silent bucket that refuses again within half a window gets an even gap: seed %i', async (seed) => {
  seedRandom(seed);
  const limit = ['tokenBucket', 'silent', 20, 2000];
  expect(await visit(distantServer(limited(...limit)), limit, 100)).toEqual(within(10, 1.05));
});

test('after minutes of successes, two bare 429s cost seconds', async () => {
  seedRandom(1);
  let count = 0;
  const { run } = distantServer(() => reply([3000, 3001].includes(++count) ? 429 : 200));
  await run(items(2990), true);
  expect(await run(items(20), true)).toMatchObject({ delivered: 20, tookMs: atMost(10_000) });
});

test('a limit that falls loses no call', async () => {
  seedRandom(1);
  let serve = limited('fixedWindow', 'silent', 30, MINUTE);
  const { run } = distantServer(() => serve());
  await run(items(70));
  await tick(MINUTE);
  serve = limited('fixedWindow', 'silent', 10, MINUTE);
  expect(await run(items(40))).toMatchObject({ delivered: 40, refusals: atMost(20), tookMs: atMost(1.5 * 3 * MINUTE) });
});

test.each([{}, { 'retry-after': '30' }])('one passing refusal with %j sets no lasting pace', async (headers) => {
  seedRandom(1);
  let count = 0;
  const { run } = distantServer(() => (++count === 3 ? reply(429, headers) : reply()));
  await run(items(3), true);
  expect((await run(items(200))).tookMs).toBeLessThan(4000);
});

test.each([429, 503])(
  'a server that answers %i to one call in ten, whatever the rate, does not bring a burst to a crawl',
  async (status) => {
    for (const seed of [1, 2, 3]) {
      seedRandom(seed);
      const { run } = distantServer(() => reply(Math.random() < 0.1 ? status : 200));
      expect(await run(items(300))).toMatchObject({ delivered: 300, tookMs: atMost(1.5 * MINUTE) });
    }
  },
);

test('a `retries` that the user set is a hard cap, and the calls take turns at probing', async () => {
  seedRandom(1);
  const { run, arrivals } = distantServer(limited('fixedWindow', 'silent', 30, MINUTE), { retries: 2 });
  expect((await run(items(70))).delivered).toBe(70);
  expect(
    Math.max(...items(70).map((path) => arrivals.filter((each) => each.path === path).length)),
  ).toBeLessThanOrEqual(3);
  const lone = distantServer(() => reply(lone.arrivals.length ? 429 : 200), { retries: 2 });
  expect(await lone.run(items(2), true)).toMatchObject({ delivered: 1, refusals: 3 });
});

test('when a silent server does not relent within maxPause every call ends, and a later one asks again', async () => {
  seedRandom(1);
  const { run } = distantServer(limited('fixedWindow', 'silent', 30, 5 * MINUTE));
  const { results, refusals } = await run(items(70));
  expect([Date.now() - START < 121_000, refusals <= 16]).toEqual([true, true]);
  expect(results.slice(30).filter((each) => !(each.status === 429 || each instanceof RateLimitError))).toEqual([]);
  await tick(20_000);
  expect(await run(items(1))).toMatchObject({ results: [{ status: 429 }], tookMs: atMost(200) });
  await tick(3 * MINUTE);
  expect((await run(items(1))).delivered).toBe(1);
});

test('one URL that is always refused loses no call beside it, and gets its own answer soon', async () => {
  seedRandom(1);
  const { run } = distantServer(({ url }) => reply(url.endsWith('/12') ? 429 : 200));
  expect(await run(items(40))).toMatchObject({ delivered: 39, tookMs: atMost(20_000) });
});

test('a burst that begins inside a spent window loses no call', async () => {
  seedRandom(1);
  const serve = limited('fixedWindow', 'silent', 30, MINUTE);
  times(30, serve);
  await tick(10_000);
  expect(await distantServer(serve).run(items(20))).toMatchObject({ delivered: 20, tookMs: atMost(MINUTE) });
});

test.each([200, 1000])(
  'a silent rolling window that is filled by a call every %i ms wastes no time',
  async (everyMs) => {
    seedRandom(1);
    const { send } = distantServer(limited('rollingWindow', 'silent', 30, MINUTE));
    const calls = items(70).map((path, n) => sleep(n * everyMs).then(() => send(path)));
    expect((await finish(Promise.all(calls))).filter(({ ok }) => !ok)).toEqual([]);
    expect(Date.now() - START).toBeLessThan(2.2 * MINUTE);
  },
);

test.each(['fixedWindow', 'fadingWindow'])(
  'names that never repeat, called one by one, share a silent %s',
  async (algorithm) => {
    seedRandom(1);
    const { run } = distantServer(limited(algorithm, 'silent', 30, MINUTE));
    expect(
      await run(
        times(70, (n) => `/users/name${n}`),
        true,
      ),
    ).toMatchObject({ delivered: 70, refusals: atMost(15), tookMs: atMost(3.2 * MINUTE) });
  },
);

test('a loop of pages finishes at a silent 25 a minute', async () => {
  seedRandom(1);
  const { run } = distantServer(limited('fixedWindow', 'silent', 25, MINUTE));
  expect(
    (
      await run(
        times(80, (n) => `/items?page=${n}`),
        true,
      )
    ).delivered,
  ).toBe(80);
});
