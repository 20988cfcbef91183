import { createLimitedFetch, RateLimitError } from 'limited-fetch';
import { createLimiter, createLimiterGroup, QueueFullError } from 'limited-fetch/limiter';
import { createRedisStore, StoreError } from 'limited-fetch/redis';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { perHour, take } from './support.js';

const name = 'jobs';
const eventually = (read) => expect.poll(read, { timeout: 20_000 });

test('a wrong client or option is named', () => {
  expect(() => createRedisStore('redis://localhost')).toThrow(/takes a node-redis or ioredis client/);
  expect(() => createRedisStore({ eval() {} }, { whenDown: 'wait' })).toThrow(/whenDown takes "local" or "reject"/);
  const store = createRedisStore({ eval() {} });
  expect(() => createLimiter({ store })).toThrow(/name takes a name for the budget/);
  const parent = createLimiter({ parent: createLimiter({ name, store }) });
  expect(() => createLimiter({ name, store, parent })).toThrow(/name takes a name other than its parent's/);
});

describe.skipIf(!findProgram('redis')).each(['node-redis', 'ioredis'])('a store over %s', (library) => {
  async function setUp(options) {
    const redis = await startRedis();
    // Long enough that a busy machine is not taken for an outage.
    const newStore = async () => createRedisStore(await redis.connect(library), { timeout: '10s', ...options });
    return { redis, newStore, admin: await redis.connect() };
  }

  test('eight connections that race get exactly the quota, and another name has its own', async () => {
    const { newStore } = await setUp();
    const stores = await Promise.all(Array.from({ length: 8 }, newStore));
    const limiters = stores.map((store) => createLimiter({ ...perHour(50), name, store }));
    expect(await take(limiters, 20)).toBe(50);
    expect(await take(createLimiter({ ...perHour(50), store: stores[0], name: 'other' }), 60)).toBe(50);
    expect([await limiters[0].tryAcquire(), limiters[0].status()]).toMatchObject([
      undefined,
      { remaining: 0, reason: 'rate', shared: true },
    ]);
  });

  test('jobs that race keep the concurrency, and each runs once', async () => {
    const { newStore } = await setUp();
    const stores = await Promise.all([newStore(), newStore(), newStore()]);
    const seen = { runs: 0, running: 0, most: 0 };
    async function task() {
      seen.runs++;
      seen.most = Math.max(seen.most, ++seen.running);
      await new Promise(setImmediate);
      seen.running--;
    }
    const limiters = stores.map((store) => createLimiter({ concurrency: 2, name, store }));
    await Promise.all(limiters.flatMap((limiter) => Array.from({ length: 50 }, () => limiter.schedule(task))));
    expect(seen).toEqual({ runs: 150, running: 0, most: 2 });
  });

  test('a burst overflows a short queue by exactly its excess', async () => {
    const limiter = createLimiter({ concurrency: 2, maxQueue: 3, name, store: await (await setUp()).newStore() });
    const errors = [];
    for (let n = 0; n < 9; n++) limiter.acquire().catch((error) => errors.push(error));
    await eventually(() => errors).toEqual(Array(4).fill(expect.any(QueueFullError)));
    expect(limiter.status()).toMatchObject({ running: 2, queued: 3 });
    limiter.clearQueue();
  });

  test.each(['parent', 'child', 'both'])('a group draws on a parent when Redis holds: %s', async (where) => {
    const store = await (await setUp()).newStore();
    const parent = createLimiter({ ...perHour(5), ...(where !== 'child' && { name, store }) });
    const users = createLimiterGroup({ ...perHour(3), parent, ...(where !== 'parent' && { name, store }) });
    expect(await users.get('a').schedule(() => 'ran')).toBe('ran');
    expect([await take(users.get('a'), 9), await take(users.get('b'), 9)]).toEqual([2, 2]);
    await parent.idle();
  });

  test('waiting for Redis counts against neither maxQueue nor maxWait', async () => {
    const parent = createLimiter({ name, store: await (await setUp()).newStore(), concurrency: 9, maxWait: 0 });
    const child = createLimiter({ parent, maxQueue: 0, maxWait: 0 });
    const results = await Promise.allSettled(Array.from({ length: 10 }, () => child.acquire()));
    expect(results.map(({ reason }) => reason?.name)).toEqual([...Array(9).fill(undefined), 'QueueFullError']);
  });

  test('a blocked event loop is not taken for an outage', async () => {
    const limiter = createLimiter({
      name,
      store: await (await setUp({ whenDown: 'reject', timeout: '1s' })).newStore(),
    });
    const job = limiter.schedule(() => 'ran');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
    expect(await job).toBe('ran');
  });

  test('every key expires, and holds no credential', async () => {
    const { newStore, admin } = await setUp({ prefix: 'app:' });
    const store = await newStore();
    await take(createLimiterGroup({ rate: { limit: 1, per: '1m' }, name, store }).get('dummy-key'), 1);
    const headers = { 'ratelimit-remaining': '5', 'ratelimit-reset': '60' };
    const api = createLimitedFetch({ store, fetch: async () => new Response(null, { headers }) });
    await api('https://api.test/dummy-path?token=dummy', { headers: { authorization: 'dummy' } });
    await eventually(() => api.status('https://api.test').running).toBe(0);
    const keys = (await admin.keys('*')).sort();
    expect(keys.map((key) => key.slice(0, -32))).toEqual(['app:v1:client:default:', 'app:v1:group:jobs:']);
    for (const key of keys) expect(JSON.stringify([key, await admin.hGetAll(key)])).not.toContain('dummy');
    const [client, group] = await Promise.all(keys.map((key) => admin.pTTL(key)));
    expect([client > 0 && client <= 366_000, group > 0 && group <= 65_000]).toEqual([true, true]);
  });

  test("a server's pause reaches another client, which waits for no answer of the first", async () => {
    const { newStore } = await setUp();
    let answer;
    const hanging = () =>
      new Promise((resolve) => {
        answer = resolve;
      });
    const one = createLimitedFetch({ store: await newStore(), retries: 0, ttl: '1m', fetch: hanging });
    const other = createLimitedFetch({ store: await newStore(), maxWait: '5s', fetch: async () => new Response() });
    const refused = one('https://paused.test');
    await eventually(() => answer).toBeDefined();
    expect((await other('https://paused.test', { ttl: 0 })).status).toBe(200);
    answer(new Response(null, { status: 429, headers: { 'retry-after': '3600' } }));
    await refused;
    await eventually(() => one.status('https://paused.test').reason).toBe('server-retry-after');
    await expect(other('https://paused.test')).rejects.toThrow(RateLimitError);
  });

  test.each([
    ['not JSON', () => '{'],
    ['damaged deep inside', (json) => JSON.stringify({ ...JSON.parse(json), owners: { x: null } })],
  ])('a record that is %s is replaced', async (_, damage) => {
    const { newStore, admin } = await setUp({ whenDown: 'reject' });
    const limiter = createLimiter({ name, store: await newStore() });
    await take(limiter, 1);
    const [key] = await admin.keys('*');
    await admin.hSet(key, 'budget', damage(await admin.hGet(key, 'budget')));
    expect(await take(limiter, 1)).toBe(1);
  });

  test.each([
    ['is of the wrong type', (admin, key) => admin.set(key, 'text')],
    ['has a revision that is no whole number', (admin, key) => admin.hSet(key, 'revision', '1.5')],
    ['has a lineage that is no text', (admin, key) => admin.hSet(key, 'lineage', Buffer.from([255, 0]))],
  ])('a key that %s is replaced', async (_, damage) => {
    const { newStore, admin } = await setUp({ whenDown: 'reject' });
    const create = async () => createLimiter({ ...perHour(2), name, store: await newStore() });
    await take(await create(), 1);
    await damage(admin, (await admin.keys('*'))[0]);
    expect(await take(await create(), 3)).toBeOneOf([1, 2]);
    expect(await take(await create(), 1)).toBe(0);
  });

  test('lost keys are restored from the fullest copy', async () => {
    const { newStore, admin } = await setUp();
    const create = async () => createLimiter({ ...perHour(10), name, store: await newStore() });
    const [early, late] = [await create(), await create()];
    expect([await take(early, 2), await take(late, 5)]).toEqual([2, 5]);
    await admin.flushAll();
    expect(await take([early, late], 9)).toBe(3);
  });

  const outages = [
    ['is killed', (redis) => redis.stop(), (redis) => redis.start()],
    ['hangs', (redis) => redis.signal('SIGSTOP'), (redis) => redis.signal('SIGCONT')],
  ];

  test.each(outages)('when Redis %s, limits hold locally, and it learns of them later', async (_, fail, mend) => {
    const { redis, newStore } = await setUp({ timeout: '1s' });
    const limiter = createLimiter({ ...perHour(5), name, store: await newStore() });
    const notices = [];
    limiter.on('storage', ({ available }) => notices.push(available));
    await take(limiter, 2);
    await fail(redis);
    expect([await take(limiter, 9), limiter.status().shared, notices]).toEqual([3, false, [false]]);
    await mend(redis);
    await eventually(() => take(limiter, 1).then(() => notices)).toEqual([false, true]);
    expect(await take(createLimiter({ ...perHour(5), name, store: await newStore() }), 1)).toBe(0);
  });

  test.each(outages)(
    "when Redis %s under 'reject', waiting and new jobs fail until it is back",
    async (_, fail, mend) => {
      const { redis, newStore } = await setUp({ timeout: '1s', whenDown: 'reject' });
      const limiter = createLimiter({ concurrency: 1, name, store: await newStore() });
      const release = await limiter.acquire();
      const waiting = limiter.acquire().catch((error) => error);
      await fail(redis);
      expect(await waiting).toBeInstanceOf(StoreError);
      await expect(limiter.tryAcquire()).rejects.toMatchObject({ name: 'StoreError', cause: expect.any(Error) });
      release();
      await mend(redis);
      await eventually(() => limiter.schedule(() => 'ran').catch(String)).toBe('ran');
    },
  );
});
