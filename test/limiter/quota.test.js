import { createLimiter, createLimiterGroup } from 'limited-fetch/limiter';
import { expect, test, vi } from 'vitest';
import { tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';

useFakeClock();

const YEAR_MS = 365 * 24 * 3_600_000;

test('a quota never refills, and jobs wait with no timer until it is topped up', async () => {
  const limiter = createLimiter({ quota: 3 });
  const { run, times } = recorder();
  run(limiter, 6);
  await tick(YEAR_MS);
  expect([limiter.status(), vi.getTimerCount()]).toEqual([
    { reason: 'rate', queued: 3, running: 0, remaining: 0, shared: false },
    0,
  ]);
  await limiter.topUp(2);
  await tick(YEAR_MS);
  expect(times()).toEqual([0, 0, 0, YEAR_MS, YEAR_MS]);
});

test('it may start empty, and a job heavier than what is left waits for more', async () => {
  const limiter = createLimiter({ quota: 0 });
  const { run, times } = recorder();
  run(limiter, 1, { weight: 0 });
  run(limiter, 1, { weight: 5 });
  for (const amount of [4, -1, 3]) {
    await tick(10);
    await limiter.topUp(amount);
  }
  await tick();
  expect([times(), limiter.status().remaining]).toEqual([[0, 30], 1]);
});

test('each key of a group keeps its own, however long it is idle', async () => {
  const users = createLimiterGroup({ quota: 1 });
  await users.get('a').schedule(() => {});
  await users.get('b').topUp(2);
  await tick(YEAR_MS);
  await users.get('b').schedule(() => {}, { weight: 0 });
  expect([...'abc'].map((key) => users.get(key).status().remaining)).toEqual([0, 3, 1]);
});

test('beside a quota, a change of rate lets no burst out', async () => {
  const limiter = createLimiter({ quota: 100, rate: { limit: 2, per: '1s' } });
  const { run, times } = recorder();
  run(limiter, 8);
  await tick(2500);
  limiter.configure({ rate: { limit: 2, per: '2s' } });
  await tick(5000);
  expect([times().slice(4), limiter.status({ weight: 0 }).queued]).toEqual([[2000, 2000, 4000, 4000], 0]);
});

test('bad input is named', () => {
  expect(() => createLimiter({ quota: '5' })).toThrow(/quota takes a number from 0/);
  expect(() => createLimiter({ quota: 1 }).topUp(Number.NaN)).toThrow(/topUp takes a finite number/);
  expect(() => createLimiter().topUp(1)).toThrow(/topUp takes a limiter with a quota/);
});
