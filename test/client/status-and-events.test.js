import { responseInfo } from 'limited-fetch';
import { expect, test, vi } from 'vitest';
import { API, reply, START, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const perSecond = (limit) => ({ rate: { limit, per: '1s' } });

test('status names the longest wait and its cause, costs nothing, and survives a throwing listener', async () => {
  const { api, call, sent } = stubClient(perSecond(1), (_, n) =>
    n > 1 ? reply() : reply(429, { 'retry-after': '30' }),
  );
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  api.on('sent', () => {
    throw new Error('listener');
  });
  const calls = call(3);
  await tick();
  expect(api.status(API)).toMatchObject({
    queued: 3,
    reason: 'server-retry-after',
    waitMs: 30_000,
    until: START + 30_000,
  });
  await tick(32_000);
  expect((await Promise.all(calls)).map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(sent.map(({ at }) => at)).toEqual([0, 30_000, 31_000, 32_000]);
  expect(logged).toHaveBeenCalledTimes(4);
  logged.mockRestore();
});

test('events follow a call from the queue to the cache', async () => {
  const { api } = stubClient({ ttl: '1m' }, (_, n) => (n > 1 ? reply() : reply(429, { 'retry-after': '1' })));
  const seen = [];
  for (const name of ['queued', 'sent', 'paused', 'retried', 'cacheHit', 'settled', 'idle'])
    api.on(name, () => seen.push(name));
  const first = api(API);
  await tick(1000);
  expect(responseInfo(await first)).toMatchObject({ source: 'network', attempts: 2, queuedMs: 1000 });
  await api(API);
  expect(seen.join(' ')).toBe('queued sent paused retried queued sent settled idle cacheHit settled idle');
});
