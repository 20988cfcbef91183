import { createRedisStore } from 'limited-fetch/redis';
import { expect, test } from 'vitest';
import { describeEntries } from '../support/entries.js';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

const note = { method: 'POST', body: 'note', credentials: 'include' };
const ended = { name: 'QueueClearedError', message: expect.stringContaining('cacheScope') };
const hourly = { limit: 1, per: '1h' };

describeEntries(({ stubClient }) => {
  test.each([
    ['out a Retry-After', note, () => reply(429, { 'retry-after': 8 })],
    ['for a retry', { ...note, method: 'PUT' }, () => reply(502)],
    ['as keepalive', { ...note, keepalive: true }, () => reply(429, { 'retry-after': 8 })],
    ['for a token from the fetch option', { ...note, credentials: 'omit' }, () => reply(429)],
  ])('a write that waits %s ends when its scope is left', async (_, init, answer) => {
    const { api, call, sent } = stubClient({ cacheScope: 'a' }, answer);
    const [write] = call(1, init);
    await tick(100);
    api.configure({ cacheScope: '' });
    api.configure({ cacheScope: 'a' });
    await tick(600_000);
    expect([await write, sent.length]).toMatchObject([ended, 1]);
  });

  test('a write that is refused after its scope was left is not retried', async () => {
    const { api, call, sent } = stubClient({ cacheScope: 'a' }, () =>
      sleep(200).then(() => reply(429, { 'retry-after': 1 })),
    );
    const [write] = call(1, note);
    await tick(100);
    api.configure({ cacheScope: 'b' });
    await tick(60_000);
    expect([await write, sent.length]).toMatchObject([ended, 1]);
  });

  test('writes in the queue end, even if the same change frees them, and reads go on', async () => {
    const { api, call, sent } = stubClient({ origins: { [API]: { cacheScope: 'a' } }, rate: hourly });
    const [, read] = call(2);
    const writes = call(2, note);
    await tick(100);
    api.configure({ origins: { [API]: { cacheScope: 'b' } }, rate: [] });
    await tick(100);
    expect([await Promise.all(writes), (await read).status, sent.length]).toMatchObject([[ended, ended], 200, 2]);
  });

  test.each([
    ['the first scope is set', {}, { cacheScope: 'a' }, note],
    ['the scope is set again', { cacheScope: 'a' }, { cacheScope: 'a' }, note],
    ['it has a scope of its own', { cacheScope: 'a' }, { cacheScope: 'b' }, { ...note, cacheScope: 'shop' }],
    ['its origin has', { cacheScope: 'a', origins: { [API]: { cacheScope: 'shop' } } }, { cacheScope: 'b' }, note],
    [
      'it has a token and no cookies',
      { cacheScope: 'a' },
      { cacheScope: 'b' },
      { method: 'POST', headers: { authorization: 'a' } },
    ],
  ])('a waiting write is still sent when %s', async (_, options, change, init) => {
    const { api, call } = stubClient(options, (_, n) => (n > 1 ? reply() : reply(429, { 'retry-after': 8 })));
    const [write] = call(1, init);
    await tick(100);
    api.configure(change);
    await tick(10_000);
    expect((await write).status).toBe(200);
  });

  test.each([
    ['a sign-in', 429, {}],
    ['a sign-in at another origin', 429, { later: ['https://auth.test/session', note] }],
    ['a write to its own route', 200, { later: [`${API}/notes/8`, note] }],
    ['a read', 200, { later: [`${API}/session`] }],
    ['a write that failed', 200, { later: [`${API}/denied`, note] }],
    ['a beacon to another origin', 200, { later: ['https://stats.test/hit', { method: 'POST' }] }],
    ['a sign-in, if it has no cookies', 200, { init: { method: 'POST' } }],
    ['a sign-in, if it has a scope', 200, { init: { ...note, cacheScope: 'a' } }],
    ["a sign-in, if it is a job's", 200, { count: 7 }],
  ])('a refused write with cookies, after %s, ends with %i', async (_, status, given) => {
    const { init = note, later = [`${API}/session`, note], count = 1 } = given;
    const { api, call } = stubClient({}, ({ url }, n) =>
      n === 1 ? reply(429, { 'retry-after': 8 }) : reply(url.endsWith('denied') ? 401 : 200),
    );
    const [write] = call(count, init, '/notes');
    await tick(100);
    api(...later);
    await tick(10_000);
    expect((await write).status).toBe(status);
  });
});

test('the main entry ends such a write at once, wherever it waits', async () => {
  const { api, call } = stubClient({ cacheScope: 'a' }, ({ method }) =>
    method === 'PUT' ? reply(502) : reply(429, { 'retry-after': 8 }),
  );
  const writes = [...call(1, note), ...call(1, { ...note, method: 'PUT' })];
  await tick(100);
  api.configure({ cacheScope: '' });
  expect(await Promise.all(writes)).toMatchObject([ended, ended]);
});

test('a sign-out that only waits for the store is sent, unless the store then holds it', async () => {
  const store = createRedisStore({ eval: () => sleep(5).then(() => Promise.reject(new Error('Down'))) });
  const { api, call } = stubClient({ cacheScope: 'a', store, rate: hourly });
  const writes = call(2, note);
  api.configure({ cacheScope: '' });
  await tick(100);
  expect(await Promise.all(writes)).toMatchObject([{ status: 200 }, ended]);
});

test.each([
  ['was waiting', (n) => (n === 1 ? reply(429, { 'retry-after': 1 }) : reply(200, {}, `${n}`))],
  ['was in flight', (n) => sleep(500).then(() => reply(200, {}, `${n}`))],
])('a read that %s is not stored under the scope that was left', async (_, answer) => {
  const { api, sent } = stubClient({ cacheScope: 'a', ttl: '1h' }, (_, n) => answer(n));
  const read = () => api(API).then((response) => response.text());
  const first = read();
  await tick(100);
  api.configure({ cacheScope: 'b' });
  await tick(2000);
  api.configure({ cacheScope: 'a' });
  const second = read();
  await tick(2000);
  expect([await first, await second]).toEqual([`${sent.length - 1}`, `${sent.length}`]);
});
