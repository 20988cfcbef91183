import { QueueClearedError } from 'limited-fetch';
import { expect, test, vi } from 'vitest';
import { API, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const perSecond = (limit) => ({ rate: { limit, per: '1s' } });

test('clearing the queue rejects its callers and leaves spent budget spent', async () => {
  const { api, call, times } = stubClient(perSecond(1));
  await call()[0];
  const waiting = call(5);
  api.clearQueue();
  for (const error of await Promise.all(waiting)) expect(error).toBeInstanceOf(QueueClearedError);
  call();
  await tick(5000);
  expect(times()).toEqual([0, 1000]);
});

test('an urgent call of a burst takes the next slot, and 5,000 others keep their order and the full rate', async () => {
  const { call, sent } = stubClient(perSecond(100));
  call(5000);
  call(1, { priority: 'high' });
  await tick(10);
  expect(vi.getTimerCount()).toBe(1);
  await tick(50_000);
  const numbers = Array.from({ length: 5000 }, (_, index) => index).toSpliced(6, 0, 5000);
  expect(sent.map(({ path, at }) => `${path} ${at}`)).toEqual(
    numbers.map((number, place) => `/n/${number} ${Math.floor(place / 100) * 1000}`),
  );
}, 60_000);

test('pause, resume and configure act on waiting calls', async () => {
  const { api, call, times } = stubClient(perSecond(1));
  api.pause();
  call(3);
  await tick(500);
  expect(api.status(API)).toMatchObject({ reason: 'paused', queued: 3 });
  api.resume(API);
  await tick(100);
  api.configure(perSecond(2));
  await tick(5000);
  expect(times()).toEqual([500, 600, 1500]);
});
