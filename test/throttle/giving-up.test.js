import { QueueFullError, QueueTimeoutError, RateLimitError, responseInfo, TimeoutError } from 'limited-fetch';
import { expect, test } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const perSecond = (limit) => ({ rate: { limit, per: '1s' } });
const slowly = (ms) => () => sleep(ms).then(() => reply());

test('aborted calls leave at once and cost nothing', async () => {
  const { call, times } = stubClient(perSecond(1));
  const controller = new AbortController();
  call();
  const aborted = call(10, { signal: controller.signal });
  await tick(10);
  controller.abort('changed my mind');
  expect(await Promise.all(aborted)).toEqual(Array(10).fill('changed my mind'));
  call();
  await tick(5000);
  expect(times()).toEqual([0, 1000]);
});

test('an aborted signal rejects even when the URL is cached', async () => {
  const { api } = stubClient({ ttl: '1m' });
  await api(API);
  expect(responseInfo(await api(API)).source).toBe('cache');
  await expect(api(API, { signal: AbortSignal.abort('no') })).rejects.toBe('no');
});

test('a pause past maxPause returns the 429, fails later calls at once, and still holds', async () => {
  const { call, times } = stubClient({ maxPause: '5s' }, (_, n) =>
    n > 1 ? reply() : reply(429, { 'retry-after': '3600' }),
  );
  expect((await call()[0]).status).toBe(429);
  await tick(4000);
  const error = await call()[0];
  expect(error).toBeInstanceOf(RateLimitError);
  expect(error.retryAt).toBe(START + 3_600_000);
  call(1, { maxPause: '2h' });
  await tick(3_600_000);
  expect(times()).toEqual([0, 3_600_000]);
});

test('a full queue fails at once, and maxWait fails on time', async () => {
  const { api, call } = stubClient({ rate: { limit: 1, per: '1m' }, maxQueue: 1, maxWait: '2s' });
  const [, waiting, extra] = call(3);
  expect(await extra).toBeInstanceOf(QueueFullError);
  await tick(1999);
  expect(api.status(API).queued).toBe(1);
  await tick(1);
  expect(await waiting).toBeInstanceOf(QueueTimeoutError);
});

test('timeout counts from sending, not from queueing', async () => {
  const { call } = stubClient({ concurrency: 1, timeout: '1s', retries: 0 }, (_, n) => slowly(n < 3 ? 900 : 1100)());
  const calls = call(3);
  await tick(3000);
  expect(await Promise.all(calls)).toEqual([expect.any(Response), expect.any(Response), expect.any(TimeoutError)]);
});
