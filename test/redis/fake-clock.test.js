import { createLimiter, QueueFullError } from 'limited-fetch/limiter';
import { createRedisStore } from 'limited-fetch/redis';
import { expect, test, vi } from 'vitest';
import { reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';

useFakeClock();

/** Stands in for the script on one key, so that times are exact. test/redis runs the real one. */
function fakeRedis() {
  const redis = {
    hash: ['', 0, ''],
    isDown: false,
    conflicts: 0,
    async eval(_, { arguments: [lineage, revision, newLineage, json] }) {
      if (redis.isDown) throw new Error('down');
      if (json && redis.conflicts && redis.conflicts--) redis.hash[1]++;
      if (lineage !== redis.hash[0] || Number(revision) !== redis.hash[1]) {
        return [...redis.hash, Math.floor(Date.now() / 1000), (Date.now() % 1000) * 1000];
      }
      redis.hash = [newLineage, redis.hash[1] + 1, json];
      return [];
    },
  };
  return redis;
}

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
