import { createLimitedFetch } from 'limited-fetch';
import { describe, expect, test, vi } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

const quota = (remaining, reset = 60) => ({
  'ratelimit-limit': '5',
  'ratelimit-remaining': remaining,
  'ratelimit-reset': reset,
});
const refusedOnce = (seconds) => (_, n) => (n > 1 ? reply() : reply(429, { 'retry-after': seconds }));
const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

/** Subscribes, and keeps each snapshot that it is told of. */
function follow(api, url = API, init) {
  const { subscribe, getSnapshot } = api.watch(url, init);
  const seen = [];
  return { seen, getSnapshot, stop: subscribe(() => seen.push(getSnapshot())) };
}

describe('watch', () => {
  test('gives the same snapshot until something changes, with or without a subscriber', async () => {
    const { api, call } = stubClient({}, () => reply(200, quota(4)));
    const { getSnapshot } = api.watch(API);
    const before = getSnapshot();
    await tick(5000);
    expect(getSnapshot()).toBe(before);
    await Promise.all(call());
    const after = getSnapshot();
    expect(after.quotas).toMatchObject([{ remaining: 4 }]);
    await tick(5000);
    expect(getSnapshot()).toBe(after);
  });

  test.each([API, `${API}/n/7`])(
    '%s shows the quota of the latest response, and drops it at its reset',
    async (url) => {
      const { api, call } = stubClient({}, (_, n) => reply(200, quota(5 - n)));
      const { seen } = follow(api, url);
      for (const remaining of [4, 3, 2]) {
        call();
        await tick();
        expect(seen.at(-1)).toMatchObject({ quotas: [{ limit: 5, remaining }], running: 0 });
      }
      await tick(62_000);
      expect([seen.at(-1).quotas, vi.getTimerCount()]).toEqual([[], 0]);
    },
  );

  test('counts a pause down once a second, and then says that it is over', async () => {
    const { api, call } = stubClient({ retries: 0 }, refusedOnce(3));
    await Promise.all(call());
    const { seen } = follow(api);
    await tick(10_000);
    expect(seen.map(({ waitMs, until }) => [waitMs, until])).toEqual([
      [2000, START + 3000],
      [1000, START + 3000],
      [undefined, undefined],
    ]);
  });

  test.each([
    ['a 429 with no timing', {}, (_, n) => reply(n > 1 ? 200 : 429)],
    ['a quota with no reset', {}, () => reply(200, { 'x-ratelimit-remaining': 0 })],
    ['a rate', { rate: { limit: 1, per: '5s' } }, () => reply()],
    ['a token bucket', { rate: { limit: 1, per: '5s', burst: 1 } }, () => sleep(700).then(reply)],
    ['a 503', {}, () => reply(503)],
  ])('after %s it keeps in step with status()', async (_, options, answer) => {
    const { api, call } = stubClient({ retries: 0, ...options }, answer);
    const { getSnapshot } = follow(api);
    const brief = ({ reason, queued, running }) => ({ reason, queued, running });
    call(3);
    for (let second = 0; second < 200; second++) {
      await tick(1000);
      expect([second, brief(getSnapshot())]).toEqual([second, brief(api.status(API))]);
    }
  });

  test('follows the queue, an abort, pause and configure', async () => {
    const { api, call } = stubClient({ concurrency: 1 }, () => new Promise(() => {}));
    const { seen } = follow(api);
    const controller = new AbortController();
    for (const [act, status] of [
      [() => call(2), { running: 1, queued: 1, reason: 'concurrency' }],
      [() => call(1, { signal: controller.signal }), { queued: 2 }],
      [() => controller.abort(), { queued: 1 }],
      [() => api.configure({ concurrency: 3 }), { running: 2, queued: 0 }],
      [() => api.pause(), { reason: 'paused' }],
    ]) {
      act();
      await tick();
      expect(seen.at(-1)).toMatchObject(status);
    }
  });

  test('follows the token that an SDK adds, unless it is given one', async () => {
    const { api, call } = stubClient({}, ({ headers }) =>
      reply(200, headers.get('authorization').endsWith('a') ? quota(4) : quota(1, 900)),
    );
    const [bare, named] = [follow(api), follow(api, API, bearer('a'))];
    const remaining = () => [bare, named].map(({ seen }) => seen.at(-1).quotas.map((each) => each.remaining));
    call(1, bearer('a'));
    await tick();
    expect(remaining()).toEqual([[4], [4]]);
    call(1, bearer('b'));
    await tick();
    expect(remaining()).toEqual([[1], [4]]);
  });

  test("does not show one cacheScope another's quota", async () => {
    const { api, call } = stubClient({ cacheScope: 'ann' }, () => reply(200, quota(3)));
    const { seen } = follow(api);
    call();
    await tick();
    expect(seen.at(-1).quotas).toHaveLength(1);
    api.configure({ cacheScope: 'bob' });
    await tick();
    expect(seen.at(-1).quotas).toEqual([]);
  });

  test('shows a pause that holds the token, to its end', async () => {
    const { api, call } = stubClient({}, refusedOnce(3600));
    const { getSnapshot } = follow(api);
    call(1, bearer('a'));
    await tick(1_800_000);
    expect(getSnapshot()).toMatchObject({ reason: 'server-retry-after', waitMs: 1_800_000 });
  });

  test('hears of another client of the same name', async () => {
    const { seen } = follow(createLimitedFetch({ name: 'watched' }));
    stubClient({ name: 'watched' }, refusedOnce(30)).call();
    await tick();
    expect(seen.at(-1)).toMatchObject({ reason: 'server-retry-after', waitMs: 30_000, queued: 0 });
  });

  test('a listener that throws keeps no other from hearing, and stopping leaves no timer', async () => {
    const report = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { api, call } = stubClient({ retries: 0 }, refusedOnce(30));
    const { subscribe } = api.watch(API);
    const heard = vi.fn();
    const stops = [subscribe(() => JSON.parse('{')), subscribe(heard)];
    call();
    await tick();
    expect(heard).toHaveBeenCalled();
    for (const stop of stops) stop();
    expect([vi.getTimerCount(), report.mock.calls[0][0].name]).toEqual([0, 'SyntaxError']);
    report.mockRestore();
  });
});

describe('reset', () => {
  test.each([[API], [undefined]])('reset(%s) lets a paused call go at once', async (url) => {
    const { api, call, times } = stubClient({}, refusedOnce(100));
    const { seen } = follow(api);
    const [pending] = call();
    await tick(10_000);
    await api.reset(url);
    await tick();
    expect([(await pending).status, times(), seen.at(-1).reason]).toEqual([200, [0, 10_000], undefined]);
  });

  test('lifts a spent quota of that origin only', async () => {
    const { api } = stubClient({}, () => reply(200, quota(0, 3600)));
    const urls = [`${API}/a`, 'https://other.test/a'];
    for (const url of urls) await api(url);
    await api.reset(API);
    expect(urls.map((url) => api.status(url).reason)).toEqual([undefined, 'server-quota']);
    await api.reset();
    expect(api.status(urls[1])).toMatchObject({ quotas: [] });
  });

  test('keeps what the app has set: a spent rate, a pause and the cache', async () => {
    const { api } = stubClient({ rate: { limit: 1, per: '1m' }, ttl: '1m' });
    await api(API);
    await api.reset();
    expect([api.status(API).reason, (await api.cache.usage()).entries]).toEqual(['rate', 1]);
    api.pause();
    await api.reset();
    expect(api.status(API).reason).toBe('paused');
  });

  test('a second pause is announced, even if it ends before the one that was lifted', async () => {
    const { api, call } = stubClient({}, (_, n) => reply(n > 2 ? 200 : 429, { 'retry-after': n > 1 ? 5 : 100 }));
    const ends = [];
    api.on('paused', ({ until }) => ends.push(until - START));
    call();
    await tick(1000);
    await api.reset();
    await tick(1000);
    expect(ends).toEqual([100_000, 6000]);
  });
});
