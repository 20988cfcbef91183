import { createRedisStore } from 'limited-fetch/redis';
import { afterEach, expect, test, vi } from 'vitest';
import { API, reply, START, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const page = new EventTarget();
vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
afterEach(() => page.dispatchEvent(new Event('pageshow')));
const beacon = { method: 'POST', body: 'bye', keepalive: true };
const rate = { limit: 2, per: '1s' };

test('it leaves in the same task though the store never answers, as far as a known limit allows', () => {
  const { call, sent } = stubClient({ rate, store: createRedisStore({ eval: () => new Promise(() => {}) }) });
  call(3, beacon);
  expect(sent).toHaveLength(2);
});

test('it is counted afterwards', async () => {
  const { call, times } = stubClient({ rate });
  call(2, beacon);
  call();
  await tick(2000);
  expect(times()).toEqual([0, 0, 1000]);
});

test.each([
  [{}, 7],
  [{ concurrency: 6 }, 6],
])('only a concurrency that the user set holds it: %j', async (options, expected) => {
  const { call, sent } = stubClient(options, () => new Promise(() => {}));
  call(6);
  await tick();
  call(1, beacon);
  expect(sent).toHaveLength(expected);
});

test.each([
  ['in the queue', () => reply(429, { 'retry-after': '60' }), {}],
  ['for a retry', () => reply(502), { method: 'PUT' }],
])('one that waits %s is sent at pagehide, once, and other calls are not', async (_, refusal, init) => {
  const { api, call, sent } = stubClient({}, (_, n) => (n > 1 ? reply() : refusal()));
  const [pending] = call(1, { ...beacon, ...init });
  await tick(100);
  api.pause();
  call();
  page.dispatchEvent(new Event('pagehide'));
  await tick();
  expect([(await pending).status, sent.length]).toEqual([200, 2]);
  api.resume();
  await tick(120_000);
  expect([sent.length, api.status(API)]).toMatchObject([3, { queued: 0, running: 0 }]);
});

test('calls made one after another are held by a rate too', async () => {
  const { call, sent } = stubClient({ rate: { limit: 2, per: '1m' } });
  for (let n = 0; n < 20; n++) {
    call(1, beacon);
    await tick(400);
  }
  expect(sent).toHaveLength(2);
  page.dispatchEvent(new Event('pagehide'));
});

test('no more is held than the browser takes at pagehide, and the oldest make room', async () => {
  const { api, call, sent } = stubClient();
  api.pause();
  call(6, { ...beacon, body: 'x'.repeat(30_000) });
  await tick(1000);
  expect(sent).toHaveLength(4);
  page.dispatchEvent(new Event('pagehide'));
  await tick();
  expect(sent.map(({ path, init }) => [path, init.keepalive])).toEqual(
    [0, 1, 2, 3, 4, 5].map((n) => [`/n/${n}`, n > 3]),
  );
});

test('one that is too large by itself is left to the browser to refuse, and the others stay', async () => {
  const { api, call, sent } = stubClient();
  api.pause();
  call(1, beacon);
  call(1, { ...beacon, body: new Uint8Array(70_000) });
  await tick(1000);
  expect(sent).toMatchObject([{ path: '/n/1', init: { keepalive: true } }]);
  page.dispatchEvent(new Event('pagehide'));
});

test('one that made room and was refused waits for its retry', async () => {
  const { call } = stubClient({}, () => (Date.now() < START + 2000 ? reply(429, { 'retry-after': 2 }) : reply()));
  const calls = call(4, { ...beacon, body: 'x'.repeat(30_000) });
  await tick(5000);
  expect(await Promise.all(calls)).toMatchObject(Array(4).fill({ status: 200 }));
});

test('where there is no page, none has to make room', async () => {
  vi.stubGlobal('WorkerGlobalScope', {});
  const { api, call, sent } = stubClient();
  api.pause();
  call(6, { ...beacon, body: 'x'.repeat(30_000) });
  await tick(1000);
  delete globalThis.WorkerGlobalScope;
  expect(sent).toEqual([]);
  api.clearQueue();
});
