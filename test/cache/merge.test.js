import { createLimitedFetch } from 'limited-fetch';
import { expect, test } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const read = async (api, init) => (await api(API, init)).text();
const slow =
  (headers = {}, ms = 100) =>
  (_, n) =>
    sleep(ms).then(() => reply(200, headers, `v${n}`));
const FRESH = { 'cache-control': 'max-age=60' };

/** One call, then two more while it is on its way. */
async function earlyAndLate(answer, init, options) {
  const { api, times } = stubClient(options, answer);
  const calls = [];
  for (let n = 0; n < 3; n++) {
    calls.push(read(api, init).catch(({ message }) => message));
    await tick(10);
  }
  await tick(60_000);
  return [(await Promise.all(calls)).join(), times()];
}

test.each([
  ['nothing', {}, {}],
  ['only a validator', { etag: '"1"' }, {}],
  ['a lifetime that is over on arrival', { ...FRESH, age: '60' }, {}],
])('late calls share one follow-up request when the answer says %s', async (_, headers, init) => {
  expect(await earlyAndLate(slow(headers), init)).toEqual(['v1,v2,v2', [0, 100]]);
});

test.each([
  ['max-age', FRESH, {}],
  ['a ttl', {}, { ttl: '1m' }],
])('late calls take the answer under way when %s allows it', async (_, headers, init) => {
  expect(await earlyAndLate(slow(headers), init)).toEqual(['v1,v1,v1', [0]]);
});

test.each([
  { cache: 'reload' },
  { cache: 'no-cache' },
  { headers: { 'cache-control': 'max-age=0' } },
  { ttl: 0 },
  { keepalive: true },
  { merge: false },
])('a late call with %j leaves at once', async (init) => {
  expect(await earlyAndLate(slow(FRESH), init)).toEqual(['v1,v2,v3', [0, 10, 20]]);
});

test('late calls wait one second at most for an answer that may be of no use to them', async () => {
  expect(await earlyAndLate(slow({}, 20_000))).toEqual(['v1,v2,v2', [0, 1010]]);
});

test('late calls do not get an error that is older than they are', async () => {
  const answer = (_, n) => sleep(100).then(() => (n > 1 ? reply(200, {}, 'up') : Promise.reject(new Error('down'))));
  expect(await earlyAndLate(answer)).toEqual(['down,up,up', [0, 100]]);
});

test('calls that join a request in the queue, or before its retry, share it', async () => {
  const { api, sent } = stubClient({}, (_, n) => reply(n > 1 ? 200 : 502, {}, `v${n}`));
  api.pause();
  const calls = [read(api)];
  await tick(5000);
  calls.push(read(api));
  api.resume();
  await tick(100);
  calls.push(read(api));
  await tick(1000);
  expect([await Promise.all(calls), sent.length]).toEqual([['v2', 'v2', 'v2'], 2]);
});

test('a late call that aborts asks for no follow-up', async () => {
  const { api, sent } = stubClient({}, slow());
  const controller = new AbortController();
  const early = read(api);
  await tick(10);
  const late = read(api, { signal: controller.signal }).catch((reason) => reason);
  controller.abort('left');
  await tick(2000);
  expect([await early, await late, sent.length]).toEqual(['v1', 'left', 1]);
});

test('a slow old answer does not replace a newer one in the cache', async () => {
  const { api } = stubClient({}, (_, n) => sleep(n === 1 ? 100 : 10).then(() => reply(200, FRESH, `v${n}`)));
  const early = read(api);
  await tick(10);
  const late = read(api, { cache: 'reload' });
  await tick(100);
  expect([await early, await late, await read(api)]).toEqual(['v1', 'v2', 'v2']);
});

test.each([
  ['client', { merge: false }, {}],
  ['origin', { origins: { [API]: { merge: false } } }, {}],
  ['call', {}, { merge: false }],
])('merge: false on the %s gives each call its own request, and still caches', async (_, options, init) => {
  const { api } = stubClient({ concurrency: 1, ...options }, slow(FRESH));
  const calls = Promise.all([read(api, init), read(api, init)]);
  await tick(200);
  expect([await calls, await read(api, init)]).toEqual([['v1', 'v2'], 'v2']);
});

test('stale hits start one refresh between them, even without merging', async () => {
  const { api, times } = stubClient({ ttl: 500, staleWhileRevalidate: '1m', merge: false }, slow({}, 3000));
  read(api);
  await tick(4000);
  for (let n = 0; n < 5; n++) await Promise.all([read(api), tick(500)]);
  expect(times()).toEqual([0, 4000]);
});

test('merge takes only a boolean', () => {
  expect(() => createLimitedFetch({ merge: 'no' })).toThrow('options.merge takes true or false; got "no"');
});

test('calls that are merged never share a cookie that the server sets', async () => {
  const { api } = stubClient({}, (_, n) => reply(200, { 'set-cookie': `session=${n}` }, 'hello'));
  const responses = await Promise.all([api(API), api(API), api(API)]);
  expect(responses.map(({ headers }) => headers.get('set-cookie'))).toEqual(['session=1', 'session=2', 'session=3']);
});

test.each([{}, { ttl: '1m' }])("an answer that forbids storing is one caller's, under %j", async (init) => {
  const answer = slow({ 'cache-control': 'no-store' });
  const { api } = stubClient({}, answer);
  const together = Promise.all([read(api, init), read(api, init), read(api, init)]);
  await tick(200);
  expect(await together).toEqual(['v1', 'v2', 'v3']);
  expect(await earlyAndLate(answer, init)).toEqual(['v1,v2,v3', [0, 100, 100]]);
});
