import { createLimitedFetch } from 'limited-fetch';
import { resetAll } from 'limited-fetch/testing';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { API, reply, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
afterEach(() => void vi.unstubAllGlobals());

const never = () => new Promise(() => {});
const endless = (status, headers) => reply(status, headers, new ReadableStream());
const many = (api, init) => Array.from({ length: 9 }, (_, n) => api(`${API}/a?${n}`, init));
const spent = { 'ratelimit-limit': '5', 'ratelimit-remaining': '0', 'ratelimit-reset': '3600' };
const put = { method: 'PUT' };
const ttl = { ttl: '1h' };
const url = `${API}/a`;

/** What an earlier test did: the options, its mock, its calls (which it never catches), and the next test's init. */
const leftovers = {
  'hung calls and their queue': [{}, never, many],
  'a hung call that others would merge with': [{}, never, (api) => [api(url, ttl), api(url, ttl)], ttl],
  'a hung keepalive call': [{ concurrency: 1 }, never, (api) => api(url, { keepalive: true })],
  'a hung call with a timeout': [{ concurrency: 1, timeout: '5s' }, never, (api) => api(url)],
  'a body that never ends': [{}, () => endless(200), (api) => api(url, ttl), ttl],
  'a refusal whose body never ends': [{ concurrency: 1 }, () => endless(429), (api) => api(url)],
  'a hung hook': [{ shouldRetry: never }, () => reply(503), (api) => api(url)],
  'writes in line': [{ concurrency: 1 }, never, (api) => [api(url, put), api(url, put), api(url, put)], put],
  'a backoff': [{}, () => reply(503), (api) => api(url)],
  'a 429': [{}, () => reply(429, { 'retry-after': '100' }), many],
  'a 429 with no timing': [{}, () => reply(429), many],
  'a spent quota': [{}, () => reply(200, spent), (api) => api(url)],
  'a spent rate': [{ rate: { limit: 1, per: '1h' } }, () => reply(), many],
  'a spent rate of its own': [{ shared: false, rate: { limit: 1, per: '1h' } }, () => reply(), many],
  'a pause': [{}, () => reply(), (api) => [api.pause(), api.pause(API), api(url)]],
  'a cached answer': [{}, () => reply(200, {}, 'old'), (api) => api(url, ttl).then((each) => each.text()), ttl],
};

describe.each([
  ['awaited', async () => [await tick(100), await resetAll()]],
  ['not awaited', async () => [await tick(100), resetAll()]],
  ['in the moment of the calls', resetAll],
  ['after the timers were dropped', async () => [await tick(100), vi.clearAllTimers(), await resetAll()]],
])('%s, it leaves nothing of', (_, reset) => {
  test.each(Object.keys(leftovers))('%s', async (name) => {
    const [options, mock, act, init] = leftovers[name];
    const api = createLimitedFetch(options);
    vi.stubGlobal('fetch', async () => mock());
    act(api);
    await reset();

    const next = vi.fn(async () => reply(200, {}, 'new'));
    vi.stubGlobal('fetch', next);
    const idle = vi.fn();
    const text = api(url, init).then((response) => response.text());
    api.on('settled', () => api.on('idle', idle));
    await tick();
    expect(await Promise.race([text, tick().then(() => 'still waiting')])).toBe('new');
    await tick(7_200_000);
    expect([next.mock.calls.length, idle.mock.calls.length, vi.getTimerCount()]).toEqual([1, 1, 0]);
    expect(api.status(API)).toMatchObject({ queued: 0, running: 0, quotas: [] });
    await resetAll();
  });
});

test('an answer that comes after the reset teaches nothing, and is not stored', async () => {
  const answers = [];
  const api = createLimitedFetch({ fetch: () => new Promise((resolve) => answers.push(resolve)) });
  const settled = vi.fn();
  for (const path of ['/a', '/b']) api(API + path, ttl).then(settled, settled);
  await tick();
  await resetAll();
  answers[0](reply(429, { 'retry-after': '100' }));
  answers[1](reply(200, {}, 'late'));
  await tick(10);
  expect([api.status(url).reason, (await api.cache.usage()).entries]).toEqual([undefined, 0]);
  await tick(200_000);
  expect([answers.length, settled.mock.calls.length]).toEqual([2, 0]);
});

test('it reaches an installed client of another copy of the library, and keeps its options', async () => {
  vi.resetModules();
  const api = (await import('limited-fetch')).createLimitedFetch({ rate: { limit: 1, per: '1h' } });
  const mock = vi.fn(async () => reply());
  vi.stubGlobal('fetch', mock);
  api.install();
  await fetch(url);
  await resetAll();
  await fetch(url);
  expect([mock.mock.calls.length, api.status(url).reason]).toEqual([2, 'rate']);
});
