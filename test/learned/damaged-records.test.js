import { createRedisStore } from 'limited-fetch/redis';
import { expect, test } from 'vitest';
import { API, reply, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { redisWith } from '../support/one-record-redis.js';

useFakeClock();

const options = { rate: { limit: 100, per: '1m' }, concurrency: 'auto' };
const quota = { 'ratelimit-limit': 50, 'ratelimit-remaining': 40, 'ratelimit-reset': 60 };

/** A record with a rate, a quota, a pace, a pause and a call in flight. */
async function richRecord() {
  const redis = redisWith('');
  const { call } = stubClient({ ...options, store: createRedisStore(redis) }, ({ url }, n) => {
    if (url.includes('/hangs')) return new Promise(() => {});
    if (url.includes('/paused')) return reply(429, { 'retry-after': 3600 });
    return url.includes('/quota') ? reply(200, quota) : reply(n === 4 ? 429 : 200);
  });
  for (const path of ['/a', '/a', '/a', '/a', '/quota', '/paused', '/hangs']) {
    call(1, {}, path);
    await tick(path === '/a' ? 900 : 6000);
  }
  return JSON.parse(redis.json);
}

const pathsIn = (value, path = []) =>
  Object(value) === value
    ? Object.keys(value).flatMap((key) => [[...path, key], ...pathsIn(value[key], [...path, key])])
    : [];

test('damage anywhere in a record fails no call and no status', async () => {
  const record = await richRecord();
  expect(JSON.stringify(record)).toMatch(/(?=.*"burst":)(?=.*"remaining":40)(?=.*"running":1)/);
  for (const path of pathsIn(record)) {
    for (const junk of [undefined, null, {}, 'x', [null]]) {
      const damaged = structuredClone(record);
      path.slice(0, -1).reduce((part, key) => part[key], damaged)[path.at(-1)] = junk;
      const redis = redisWith(JSON.stringify(damaged));
      const { api } = stubClient({ ...options, store: createRedisStore(redis, { whenDown: 'reject' }) });
      const [answer] = await Promise.all([api(`${API}/quota/1`).catch((error) => error), tick(6000)]);
      const label = `${path.join('.')} = ${JSON.stringify(junk)}`;
      expect([answer.status, api.status(API).shared], label).toEqual([200, true]);
      expect(JSON.stringify(api.status(API)), label).not.toContain('null');
    }
  }
});

test('a whole record is obeyed, and a damaged one is replaced', async () => {
  const record = await richRecord();
  const endings = [];
  for (const change of [{}, { limits: {} }, { limits: undefined, learned: {} }]) {
    const { call } = stubClient({ store: createRedisStore(redisWith(JSON.stringify({ ...record, ...change }))) });
    // The first goes to ask.
    const [, answer] = await Promise.all([...call(2, {}, '/paused'), tick(10)]);
    endings.push(answer.status ?? answer.name);
  }
  expect(endings).toEqual(['RateLimitError', 200, 200]);
});
