import { createLimiter, createLimiterGroup, LimiterClosedError, mapThrough } from 'limited-fetch/limiter';
import { expect, test } from 'vitest';
import { sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';

useFakeClock();

async function timeToClose(limiter) {
  const startedAt = performance.now();
  const closed = limiter.close().then(() => performance.now() - startedAt);
  await tick(1000);
  return closed;
}

test('close lets waiting jobs run, and resolves when the last has ended', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  const { run, times } = recorder();
  run(limiter, 3, { ms: 10 });
  expect([await timeToClose(limiter), times(), await timeToClose(limiter)]).toEqual([30, [0, 10, 20], 0]);
});

test('with clearQueue, it waits only for those that run', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  recorder().run(limiter, 3, { ms: 10 });
  limiter.clearQueue();
  expect(await timeToClose(limiter)).toBe(10);
});

test.each([
  ['schedule', (limiter) => limiter.schedule(String)],
  ['wrap', (limiter) => limiter.wrap(String)()],
  ['acquire', (limiter) => limiter.acquire()],
  ['tryAcquire', async (limiter) => limiter.tryAcquire()],
  ['a child', (limiter) => createLimiter({ parent: createLimiter({ parent: limiter }) }).schedule(String)],
  ['a bulk run', (limiter) => mapThrough(limiter, [1, 2], String, { onFailure: 'collect' })],
])('after it, %s is refused', async (_, use) => {
  const limiter = createLimiter();
  limiter.close();
  await expect(use(limiter)).rejects.toThrow(LimiterClosedError);
});

test("a parent waits for jobs that are still in its children's queues", async () => {
  const parent = createLimiter();
  const { run, times } = recorder();
  run(createLimiter({ parent: createLimiter({ parent }), minInterval: 100 }), 3, { ms: 10 });
  expect([await timeToClose(parent), times()]).toEqual([210, [0, 100, 200]]);
});

test('a group closes every key, new ones too', async () => {
  const users = createLimiterGroup();
  for (const ms of [10, 20]) users.get(ms).schedule(() => sleep(ms));
  expect(await timeToClose(users)).toBe(20);
  await expect(users.get('new').schedule(String)).rejects.toThrow(LimiterClosedError);
});
