import { expect, test, vi } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const perSecond = (limit) => ({ rate: { limit, per: '1s' } });
const slowly = (ms) => () => sleep(ms).then(() => reply());

test('a rolling window neither overshoots at its edge nor wastes free capacity', async () => {
  const { call, times } = stubClient(perSecond(5));
  call();
  await tick(950);
  call(10);
  await tick(3050);
  call(5);
  await tick();
  expect(times()).toEqual([0, 950, 950, 950, 950, 1000, 1950, 1950, 1950, 1950, 2000, ...Array(5).fill(4000)]);
});

test('a slot is taken from all limits at once or from none', async () => {
  const { call, times } = stubClient({
    rate: [
      { limit: 3, per: '1s' },
      { limit: 5, per: '10s' },
    ],
  });
  call(8);
  await tick(20_000);
  expect(times()).toEqual([0, 0, 0, 1000, 1000, 10_000, 10_000, 10_000]);
});

test.each([
  ['a token bucket bursts, then drips', { rate: { limit: 10, per: '1s', burst: 2 } }, {}, 0, [0, 0, 100, 200]],
  ['minInterval spaces starts', { minInterval: '250ms' }, {}, 100, [0, 250, 500, 750]],
  ['concurrency caps calls awaiting headers', { concurrency: 2 }, {}, 100, [0, 0, 100, 100]],
  ['weight counts against a rate', perSecond(5), { weight: 2 }, 0, [0, 0, 1000, 1000]],
  ['a slot counts from its answer', perSecond(2), {}, 100, [0, 0, 1101, 1101]],
  ['a slow endpoint keeps its throughput', perSecond(2), {}, 5000, [0, 0, 1300, 1300]],
])('%s', async (_, options, init, latency, expected) => {
  const { call, times } = stubClient(options, latency ? slowly(latency) : undefined);
  call(4, init);
  await tick(10_000);
  expect(times()).toEqual(expected);
  expect(vi.getTimerCount()).toBe(0);
});

test('one origin never delays another', async () => {
  const { api, call, times } = stubClient({ origins: { [API]: perSecond(1) } });
  call(2);
  api('https://other.test/1');
  api('https://other.test/2');
  await tick(1000);
  expect(times()).toEqual([0, 0, 0, 1000]);
});

test('a weight that can never fit is an error', async () => {
  expect(await stubClient(perSecond(5)).call(1, { weight: 6 })[0]).toBeInstanceOf(RangeError);
});
