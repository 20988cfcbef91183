import { createRedisStore } from 'limited-fetch/redis';
import { expect, test } from 'vitest';
import { API, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { fakeRedis } from './fake-redis.js';

useFakeClock();

const clientOn = (redis, rate) => stubClient({ name: 'api', rate, store: createRedisStore(redis) });

test('a call that Redis is confirming waits out a pause, and is charged once', async () => {
  const { api, call, times } = clientOn(Object.assign(fakeRedis(), { writeMs: 10 }), { limit: 1, per: '1h' });
  call();
  await tick(5);
  api.pause(API);
  await tick(95);
  api.resume(API);
  await tick(100);
  expect(times()).toEqual([110]);
});

test('a call that Redis is confirming is rejected by clearQueue, and costs nothing', async () => {
  const { api, call, times } = clientOn(Object.assign(fakeRedis(), { writeMs: 10 }), { limit: 1, per: '1h' });
  const [cleared] = call();
  await tick(5);
  api.clearQueue();
  await tick(95);
  call();
  await tick(100);
  expect([(await cleared).name, times()]).toEqual(['QueueClearedError', [110]]);
});

test.each([1, 0.25])("a call five times as heavy is not starved by another process's of weight %d", async (weight) => {
  const redis = fakeRedis();
  const [light, heavy] = [1, 2].map(() => clientOn(redis, { limit: 5 * weight, per: '5s', burst: 5 * weight }));
  light.call(40, { weight });
  await tick(2500);
  heavy.call(1, { weight: 5 * weight });
  await tick(60_000);
  expect([heavy.times().length, light.times().length]).toEqual([1, 40]);
  expect(light.times().filter((at) => at > 2500 && at < heavy.times()[0])).toHaveLength(1);
});
