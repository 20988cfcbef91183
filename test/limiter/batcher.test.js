import { getEventListeners } from 'node:events';
import { createBatcher, createLimiter } from 'limited-fetch/limiter';
import { expect, test, vi } from 'vitest';
import { START, sleep, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

function doubling(options, wrap = (send) => send) {
  const batches = [];
  const send = async (items) => {
    batches.push([Date.now() - START, ...items]);
    return items.map((item) => item * 2);
  };
  return { batches, double: createBatcher(wrap(send), options) };
}

test('a batch leaves when full, at its time or on flush, and each caller gets its own result', async () => {
  const { batches, double } = doubling({ maxSize: 3, maxWait: 50 });
  const results = [1, 2, 3, 4].map((n) => double(n));
  await tick(40);
  results.push(double(5));
  await tick(20);
  results.push(double(6));
  double.flush();
  double.flush();
  expect([await Promise.all(results), batches, vi.getTimerCount()]).toEqual([
    [2, 4, 6, 8, 10, 12],
    [
      [0, 1, 2, 3],
      [50, 4, 5],
      [60, 6],
    ],
    0,
  ]);
});

test('batches go through a limiter', async () => {
  const { batches, double } = doubling({ maxSize: 2 }, createLimiter({ rate: { limit: 1, per: '1s' } }).wrap);
  for (const n of [1, 2, 3]) double(n);
  await tick(1000);
  expect(batches).toEqual([
    [0, 1, 2],
    [1000, 3],
  ]);
});

test.each([
  ['an Error among the results fails one', () => [1, new Error('two')], [1, 'two']],
  ['a failed batch fails all', () => Promise.reject(new Error('down')), ['down', 'down']],
  ['too few results fail all', () => [1], Array(2).fill(expect.stringMatching(/2 results for 2 items; got 1/))],
  ['no results fail all', () => {}, Array(2).fill(expect.stringMatching(/got undefined/))],
])('%s', async (_, send, expected) => {
  const batcher = createBatcher(send, { maxSize: 2 });
  expect(await Promise.all([1, 2].map((n) => batcher(n).catch(({ message }) => message)))).toEqual(expected);
});

test('an abort takes an item out, before or after its batch leaves, and spares the others', async () => {
  const { batches, double } = doubling({}, (send) => (items) => sleep(100).then(() => send(items)));
  const controllers = [1, 2, 3].map(() => new AbortController());
  const results = controllers.map(({ signal }, n) => double(n, { signal }).catch((reason) => reason));
  controllers[0].abort('early');
  await tick(50);
  controllers[1].abort('late');
  await tick(100);
  expect([await Promise.all(results), batches]).toEqual([['early', 'late', 4], [[110, 1, 2]]]);
  expect(getEventListeners(controllers[2].signal, 'abort')).toEqual([]);
  await expect(double(1, { signal: controllers[0].signal })).rejects.toBe('early');
});

test('a wrong option is named', () => {
  expect(() => createBatcher(String, { maxSize: 0 })).toThrow(/options.maxSize takes a whole number from 1/);
});
