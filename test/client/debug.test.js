import { format } from 'node:util';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

let lines;
beforeEach(() => {
  lines = [];
  const keep = (...args) =>
    lines.push(
      format(...args)
        .replace('limited-fetch: ', '')
        .replace(API, ''),
    );
  vi.spyOn(console, 'log').mockImplementation(keep);
});
afterEach(() => void vi.restoreAllMocks());

const waits = () => lines.filter((line) => line.includes(' waits'));

test('it is silent until it is turned on', async () => {
  const { api, call } = stubClient();
  await Promise.all(call());
  api.configure({ debug: true });
  await Promise.all(call());
  expect(lines).toEqual(['GET /n/1 cache miss: not-stored']);
});

test('it explains a miss, a retry, a wait and a hit', async () => {
  const { api } = stubClient({ debug: true, ttl: '1m' }, (_, n) => reply(n > 1 ? 200 : 429, { 'retry-after': 12 }));
  for (const [init, ms] of [
    [{}, 13_000],
    [{}, 61_000],
    [{ staleWhileRevalidate: '1m' }, 200_000],
    [{}, 0],
    [{ cache: 'no-store' }, 0],
  ]) {
    api(`${API}/a`, init);
    await tick(ms);
  }
  expect(lines).toEqual([
    'GET /a cache miss: not-stored',
    'GET /a retries: 429, rate limited',
    'GET /a waits 12 s: server-retry-after, for the route',
    'GET /a cache hit: fresh',
    'GET /a cache hit: stale',
    'GET /a cache miss: expired',
    'GET /a cache miss: not-cacheable',
  ]);
});

test('it gives the backoff of a failure', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const { call } = stubClient({ debug: true }, (_, n) => (n > 1 ? reply() : Promise.reject(new TypeError('secret'))));
  call();
  await tick(5000);
  expect(lines[1]).toBe('GET /n/0 retries after 0.5 s: no response');
});

test.each([
  [{ concurrency: 1 }, ' waits: concurrency'],
  [{ rate: { limit: 1, per: '1s' } }, 's: rate'],
  [{ minInterval: '1s' }, 's: min-interval'],
])('under %j each waiting call is explained once', async (options, words) => {
  stubClient({ debug: true, ...options }, () => sleep(10).then(reply)).call(4);
  await tick(10_000);
  expect(waits()).toEqual([1, 2, 3].map((n) => expect.stringMatching(`^GET /n/${n}.*${words}, for the origin`)));
});

test('it explains a pause, and a write that waits for another', async () => {
  const { api } = stubClient({ debug: true });
  api.pause();
  for (const method of ['PUT', 'DELETE']) api(`${API}/a`, { method });
  await tick();
  api.resume();
  await tick();
  expect(waits().sort()).toEqual([
    'DELETE /a waits: write-order, for the route',
    'PUT /a waits: paused, for the origin',
  ]);
});

test.each([
  ['/a?api_key=SECRET&code=SECRET#SECRET', '/a?api_key=…&code=…'],
  ['/a?SECRET', '/a?…'],
  ['/a?SECRET==&SECRET=', '/a?…&…'],
  ['/a?password=x;SECRET=y', '/a?password=…'],
  ['/a;jsessionid=SECRET/b', '/…/b'],
  ['/bot123:SECRET/getMe', '/…/getMe'],
  ['/hooks/SECRETSECRETSECRETSECRET/SECRETSECRETSECRETSECRET', '/hooks/…/…'],
  ['/v2/users/42/%s', '/v2/users/42/%s'],
])('%s is logged as %s', async (path, shown) => {
  await stubClient({ debug: true }).api(API + path, { headers: { authorization: 'SECRET' } });
  expect(lines).toEqual([`GET ${shown} cache miss: not-stored`]);
});

test('the events carry the same reasons, under the id of the call', async () => {
  const { api, call } = stubClient({ rate: { limit: 1, per: '5s' } });
  await Promise.all(call());
  const events = [];
  for (const name of ['cacheMiss', 'waiting', 'sent']) api.on(name, (event) => events.push(event));
  call();
  await tick(5000);
  const about = { id: events[2].id, url: `${API}/n/1`, method: 'GET' };
  expect(events).toEqual([
    { ...about, reason: 'not-stored' },
    { ...about, reason: 'rate', appliesTo: 'origin', until: START + 5000 },
    { ...about, attempt: 1 },
  ]);
});
