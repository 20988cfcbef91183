import { Redis as Upstash } from '@upstash/redis';
import { Redis } from 'ioredis';
import { createLimitedFetch } from 'limited-fetch';
import { createRedisStore } from 'limited-fetch/redis';
import { createClient, RESP_TYPES } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { startServer } from '../support/servers.js';
import { connectUpstash, limiterOn, perHour, startRestInterface, take } from './support.js';

// None of these connects.
test.each([
  ["node-redis's legacy()", () => createClient().legacy()],
  ["node-redis's legacyMode", () => ({ eval() {}, options: { legacyMode: true } })],
  ['node-redis 3', () => ({ eval() {}, send_command() {} })],
  ['a pipeline or transaction', () => createClient().multi()],
  ['a pipeline or transaction', () => new Redis({ lazyConnect: true }).pipeline()],
  ['a pipeline or transaction', () => connectUpstash('http://127.0.0.1').pipeline()],
  ['a promise', () => Promise.resolve(createClient())],
])('%s is refused by name', (name, create) => {
  expect(() => createRedisStore(create())).toThrow(`cannot use ${name}`);
});

test.each([[undefined], ['OK'], [[1]], [['', 0, '', 'no', 'time']]])(
  'a client that answers %j is not taken to share',
  async (reply) => {
    const limiter = limiterOn({ eval: async () => reply }, {}, { whenDown: 'reject' });
    const { name, cause } = await limiter.acquire().catch((error) => error);
    expect([name, cause?.message, limiter.status().shared]).toEqual([
      'StoreError',
      expect.stringContaining("not the script's reply"),
      false,
    ]);
  },
);

describe.skipIf(!findProgram('redis'))('clients', () => {
  test.each([
    [{}],
    [{ enableAutoPipelining: false }],
    [{ automaticDeserialization: false }],
    [{ responseEncoding: 'base64' }],
  ])('Upstash with %j shares a limit with itself and with node-redis', async (options) => {
    const redis = await startRedis();
    const { url } = await startRestInterface(redis);
    const upstash = connectUpstash(url, options);
    const clients = [upstash, upstash, connectUpstash(url, options), await redis.connect()];
    const limiters = clients.map((client) => limiterOn(client, perHour(10), { whenDown: 'reject' }));
    const apart = limiterOn(upstash, { ...perHour(3), name: 'other' });
    expect(await Promise.all([take(limiters, 10), take(apart, 10)])).toEqual([10, 3]);
  });

  test.each(['123', '1e5', '007', 'true', 'null'])('Upstash keeps a record whose lineage reads as %s', async (text) => {
    const redis = await startRedis();
    const admin = await redis.connect();
    await take(limiterOn(admin, perHour(5)), 2);
    await admin.hSet((await admin.keys('*'))[0], 'lineage', text);
    expect(await take(limiterOn(connectUpstash((await startRestInterface(redis)).url), perHour(5)), 9)).toBe(3);
  });

  test("a server's pause reaches another client through Upstash", async () => {
    const { url } = await startRestInterface(await startRedis());
    const fetch = async () => new Response(null, { status: 429, headers: { 'retry-after': '3600' } });
    const [one, other] = [1, 2].map(() =>
      createLimitedFetch({ fetch, retries: 0, store: createRedisStore(connectUpstash(url), { timeout: '10s' }) }),
    );
    await one('https://paused.test');
    await expect.poll(() => one.status('https://paused.test').reason).toBe('server-retry-after');
    await expect(other('https://paused.test')).rejects.toMatchObject({ name: 'RateLimitError' });
  });

  const asRequests = (beneath) => (input, init) => beneath(new Request(input, init));
  const throughRequester = (url) => {
    const request = async ({ path = [], body }) =>
      (await fetch([url, ...path].join('/'), { method: 'POST', body: JSON.stringify(body) })).json();
    return new Upstash({ request });
  };

  test.each([
    ['Upstash', connectUpstash],
    ['Upstash without pipelining', (url) => connectUpstash(url, { enableAutoPipelining: false })],
    ['Upstash under a wrapper that makes Requests', connectUpstash, asRequests],
    ['a client with a requester of its own', throughRequester],
  ])('an installed client does not limit the commands of its store, through %s', async (name, connect, wrap) => {
    const rest = await startRestInterface(await startRedis());
    const server = await startServer((_, response) => response.end('hello'));
    const store = createRedisStore(connect(rest.url), { timeout: '10s', whenDown: 'reject' });
    const api = createLimitedFetch({ name, store, ...perHour(1), maxWait: 0 });
    const queued = [];
    api.on('queued', ({ url }) => queued.push(url));
    const original = fetch;
    api.install();
    if (wrap) globalThis.fetch = wrap(fetch);
    onTestFinished(() => {
      globalThis.fetch = original;
      return server.close();
    });
    expect(await (await fetch(server.url)).text()).toBe('hello');
    expect(queued).toEqual([`${server.url}/`]);
    await expect(fetch(server.url)).rejects.toMatchObject({ name: 'QueueTimeoutError' });
  });

  test('node-redis shares a limit when it answers in buffers', async () => {
    const client = (await (await startRedis()).connect()).withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });
    expect(await take([limiterOn(client, perHour(5)), limiterOn(client, perHour(5))], 9)).toBe(5);
  });
});

test('a URL in place of a client is refused without showing its password', () => {
  expect(() => createRedisStore('redis://user:hunter2@127.0.0.1')).toThrow(
    /^limited-fetch: createRedisStore takes a node-redis or ioredis client, or Upstash.s; got "…"$/,
  );
});
