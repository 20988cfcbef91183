import { createLimiter, QueueFullError } from 'limited-fetch/limiter';
import { createRedisStore } from 'limited-fetch/redis';
import { describe, expect, test, vi } from 'vitest';
import { reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';
import { fakeRedis } from './fake-redis.js';

useFakeClock();

const limiterOn = (redis, limits, options) =>
  createLimiter({ ...limits, name: 'jobs', store: createRedisStore(redis, options) });

test('a Redis that never answers costs one wait, and is asked again after 10 s', async () => {
  const redis = { eval: vi.fn(() => new Promise(() => {})) };
  const limiter = limiterOn(redis, {}, { timeout: 300 });
  const { run, times } = recorder();
  for (const ms of [1000, 9000, 1000, 1000]) {
    run(limiter);
    await tick(ms);
  }
  expect([times(), redis.eval.mock.calls.length]).toEqual([[300, 1000, 10_000, 11_300], 2]);
});

test("a process sees another's release at its next look, within 50 ms", async () => {
  const redis = fakeRedis();
  const { run, times } = recorder();
  for (const ms of [120, 1]) {
    run(limiterOn(redis, { concurrency: 1 }), 1, { ms });
    await tick();
  }
  await tick(1000);
  expect(times()).toEqual([0, 150]);
});

test('a slot that is held through a long outage is still held after it', async () => {
  const redis = fakeRedis();
  const [holder, other] = [1, 2].map(() => limiterOn(redis, { concurrency: 1 }, { whenDown: 'reject' }));
  await holder.acquire();
  redis.isDown = true;
  await tick(5500);
  await expect(other.tryAcquire()).rejects.toMatchObject({ name: 'StoreError' });
  await tick(100);
  redis.isDown = false;
  expect(await other.tryAcquire()).toBeUndefined();
});

test('minInterval holds across the end of an outage', async () => {
  const redis = fakeRedis();
  const limiter = limiterOn(redis, { minInterval: 500 });
  const { run, times } = recorder();
  for (const [isDown, ms] of [
    [false, 600],
    [true, 10],
    [false, 1000],
  ]) {
    redis.isDown = isDown;
    run(limiter);
    await tick(ms);
  }
  expect(times()).toEqual([0, 600, 1100]);
});

test('after a lost write, a full queue still turns away the newest', async () => {
  const redis = fakeRedis();
  const limiter = limiterOn(redis, { concurrency: 1, maxQueue: 1 });
  const { run, labels } = recorder();
  const release = await limiter.acquire();
  run(limiter, 1, { label: 'a', ms: 10 });
  await tick();
  redis.conflicts = 2;
  release();
  const [, newest] = [...'bc'].flatMap((label) => run(limiter, 1, { label }));
  await tick(100);
  expect([labels(), await newest]).toEqual(['ab', expect.any(QueueFullError)]);
});

test('while only concurrency limits, slots pass on without an update each', async () => {
  const redis = fakeRedis();
  const { run, times } = recorder();
  run(limiterOn(redis, { concurrency: 2 }), 200, { ms: 1 });
  await tick(200);
  expect(times()).toEqual(Array.from({ length: 200 }, (_, n) => n >> 1));
  expect(redis.hash[1]).toBeLessThan(15);
  expect(JSON.parse(redis.hash[2]).owners).toEqual({});
});

test.each([
  ['a refusal', reply(429, { 'retry-after': '1' })],
  ['a spent quota', reply(200, { 'ratelimit-remaining': '0', 'ratelimit-reset': '1' })],
])('%s stops the passing on of slots at once', async (_, answer) => {
  const options = { concurrency: 1, retries: 0, store: createRedisStore(fakeRedis()) };
  const { call, times } = stubClient(options, (_, n) => sleep(1).then(() => (n === 4 ? answer : reply())));
  call(5);
  await tick(2000);
  expect(times()).toEqual([0, 1, 2, 3, 1004]);
});

test('pause stops the passing on of slots at once', async () => {
  const limiter = limiterOn(fakeRedis(), { concurrency: 1 });
  const { run, times } = recorder();
  run(limiter, 9, { ms: 2 });
  await tick(5);
  limiter.pause();
  await tick(100);
  expect(times()).toEqual([0, 2, 4]);
});

describe('a heavy job beside light ones in other processes', () => {
  test.each([
    ['a bucket', { rate: { limit: 5, per: '5s', burst: 5 } }, 0, 9000],
    ['a rolling window', { rate: { limit: 5, per: '5s' }, minInterval: 1000 }, 0, 9000],
    ['maxRunningWeight', { maxRunningWeight: 5, minInterval: 1000 }, 4500, 8500],
  ])('starts once %s has room for it, and they go on after it', async (_, limits, ms, startsAt) => {
    const redis = fakeRedis();
    const { run, times } = recorder();
    for (let n = 0; n < 2; n++) run(limiterOn(redis, limits), 30, { label: 'light', ms });
    await tick(2500);
    // The two that have waited longer start one more each, at 3 s and 4 s.
    run(limiterOn(redis, limits), 1, { label: 'heavy', weight: 5 });
    await tick(120_000);
    expect([times('heavy'), times('light').length]).toEqual([[startsAt], 60]);
  });

  test('is not passed by those that come now and then, during a long wait', async () => {
    const redis = fakeRedis();
    const limits = { rate: { limit: 2, per: '1m' } };
    const light = limiterOn(redis, limits);
    const { run, times } = recorder();
    run(light, 1, { label: 'light' });
    await tick();
    run(limiterOn(redis, limits), 1, { label: 'heavy', weight: 2 });
    await tick(30_000);
    run(light, 1, { label: 'light' });
    await tick(100_000);
    expect([times('heavy'), times('light')]).toEqual([[60_000], [0, 120_000]]);
  });

  test.each([
    ['is cleared', (limiter) => limiter.clearQueue(), 10_550],
    ['is paused', (limiter) => limiter.pause(), 10_550],
    ['loses Redis', (_, link) => Object.assign(link, { eval: () => new Promise(() => {}) }), 13_150],
  ])('holds nobody back once it %s', async (_, stop, startsAt) => {
    const redis = fakeRedis();
    const link = { eval: redis.eval };
    const limits = { rate: { limit: 2, per: '1h' } };
    const [light, heavy] = [redis, { eval: (...args) => link.eval(...args) }].map((each) => limiterOn(each, limits));
    const { run, times } = recorder();
    run(light);
    await tick();
    run(heavy, 1, { weight: 2 });
    await tick(500);
    run(light);
    await tick(10_010);
    stop(heavy, link);
    await tick(10_000);
    expect(times()).toEqual([0, startsAt]);
  });
});

describe.each([
  ['a rolling window', { rate: { limit: 2, per: '1h' } }],
  ['a fixed window', { rate: { limit: 2, per: '1h', window: 'fixed' } }],
  ['a bucket', { rate: { limit: 2, per: '1h', burst: 2 } }],
  ['a quota', { quota: 2 }],
  ['minInterval', { minInterval: '1h' }],
  ['maxRunningWeight', { maxRunningWeight: 2 }],
])('under %s, a job that Redis is confirming', (_, limits) => {
  test.each([
    ['pause', 0],
    ['pause', 1],
    ['clearQueue', 0],
    ['clearQueue', 1],
    ['abort', 0],
  ])('is stopped by %s at no charge, after %i lost writes', async (control, conflicts) => {
    const redis = Object.assign(fakeRedis(), { writeMs: 10, conflicts });
    const limiter = limiterOn(redis, limits);
    const { run, times } = recorder();
    const controller = new AbortController();
    run(limiter, 1, { weight: 2, signal: controller.signal });
    await tick(5);
    if (control === 'abort') controller.abort();
    else limiter[control]();
    await tick(95);
    run(limiterOn(redis, limits), 1, { weight: 2 });
    await tick(100);
    expect(times()).toEqual([110]);
  });
});

test('a top-up reaches a job that waits in another process, and counts once through lost writes', async () => {
  const redis = fakeRedis();
  const [waiter, buyer] = [1, 2].map(() => limiterOn(redis, { quota: 1 }));
  const { run, times } = recorder();
  run(waiter, 4);
  await tick(2500);
  redis.conflicts = 2;
  await buyer.topUp(2);
  await tick(5000);
  expect(times()).toEqual([0, 3000, 3000]);
});

test('a quota and its top-ups are restored when Redis loses them', async () => {
  const redis = fakeRedis();
  const [buyer, spender] = [1, 2].map(() => limiterOn(redis, { quota: 5 }));
  await spender.schedule(() => {}, { weight: 3 });
  await tick();
  await buyer.topUp(4);
  redis.hash = ['', 0, ''];
  for (const limiter of [spender, buyer]) {
    limiter.schedule(() => {});
    await tick(2000);
  }
  expect(buyer.status().remaining).toBe(4);
});

test('after a lost write, a full queue still drops the lowest priority', async () => {
  const redis = Object.assign(fakeRedis(), { writeMs: 10, conflicts: 1 });
  const limiter = limiterOn(redis, { concurrency: 1, maxQueue: 1, overflow: 'drop-lowest-priority' });
  const { run, labels } = recorder();
  const [lowest] = run(limiter, 1, { label: 'a', priority: -1 });
  await tick(5);
  for (const label of 'bc') run(limiter, 1, { label, ms: 10 });
  await tick(200);
  expect([labels(), await lowest]).toEqual(['bc', expect.any(QueueFullError)]);
});
