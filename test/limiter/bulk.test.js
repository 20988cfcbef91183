import { createLimiter, mapThrough, streamThrough } from 'limited-fetch/limiter';
import { expect, test } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const range = (length) => Array.from({ length }, (_, n) => n);
const outcomeOf = async (promise) => (await Promise.all([promise.catch((error) => error), tick(60_000)]))[0];

/** An endless source that counts what it gives and notes its closing. */
function endless() {
  const state = { taken: 0, closed: false };
  function* items() {
    try {
      for (;;) yield state.taken++;
    } finally {
      state.closed = true;
    }
  }
  return [items(), state];
}

async function* slowly(items) {
  for (const item of items) yield await sleep(1).then(() => item);
}

test.each([
  ['an array', [30, 10, 20], 3],
  ['a set', new Set([30, 10, 20]), 3],
  ['an iterator', [30, 10, 20].values(), 3],
  ['an async iterable', slowly([30, 10, 20]), 3],
])('%s maps in order, with progress', async (_, items, total) => {
  const progress = [];
  const mapper = (ms, { index }) => sleep(ms).then(() => `${index}:${ms}`);
  const mapping = mapThrough(createLimiter({ concurrency: 2 }), items, mapper, {
    onProgress: (each) => progress.push(each),
  });
  expect(await outcomeOf(mapping)).toEqual(['0:30', '1:10', '2:20']);
  expect([progress.map(({ done }) => done), progress[2]]).toEqual([[1, 2, 3], { done: 3, failed: 0, total }]);
});

test('nothing maps to nothing', async () => {
  expect(await mapThrough(createLimiter(), [], () => 1)).toEqual([]);
});

test("it runs at the limiter's full rate, with weights, and fits in a queue of one", async () => {
  const limiter = createLimiter({ rate: { limit: 4, per: '1s' }, maxQueue: 1, maxWait: '1.5s' });
  const origin = Date.now();
  const mapping = mapThrough(limiter, [1, 1, 2, 4, 3, 1], () => Date.now() - origin, { job: (weight) => ({ weight }) });
  expect(await outcomeOf(mapping)).toEqual([0, 0, 0, 1000, 2000, 2000]);
});

test('batches come in order with their index range', async () => {
  const batches = [];
  for await (const batch of streamThrough(createLimiter(), range(5), (n) => n * 10, { batchSize: 2 })) {
    batches.push(batch);
  }
  expect(batches).toEqual([
    { start: 0, end: 2, results: [0, 10] },
    { start: 2, end: 4, results: [20, 30] },
    { start: 4, end: 5, results: [40] },
  ]);
});

test('the first failure stops the run, after handing on what came before it', async () => {
  const limiter = createLimiter({ concurrency: 2 });
  const [items, source] = endless();
  const signals = [];
  const seen = [];
  async function mapper(n, { signal }) {
    signals.push(signal);
    await sleep(n === 2 ? 5 : 10);
    if (n === 2) throw new Error('two');
    return n;
  }
  async function consume() {
    for await (const { results } of streamThrough(limiter, items, mapper, { batchSize: 10 })) seen.push(...results);
  }
  expect(await outcomeOf(consume())).toEqual(new Error('two'));
  expect([seen, signals[3].aborted, source.closed, limiter.status().queued]).toEqual([[0, 1], true, true, 0]);
  expect(signals).toHaveLength(4);
});

test("'collect' goes on past failures, those of the limiter included", async () => {
  const limiter = createLimiter({ rate: { limit: 5, per: '1s' } });
  const progress = {};
  const results = await mapThrough(limiter, [1, 2, 9, 1], (n) => (n === 2 ? Promise.reject('two') : n), {
    onFailure: 'collect',
    job: (weight) => ({ weight }),
    onProgress: (each) => Object.assign(progress, each),
  });
  expect(results).toEqual([
    { status: 'fulfilled', value: 1 },
    { status: 'rejected', reason: 'two' },
    { status: 'rejected', reason: expect.any(RangeError) },
    { status: 'fulfilled', value: 1 },
  ]);
  expect(progress).toEqual({ done: 4, failed: 2, total: 4 });
});

test.each(['stop', 'collect'])('an abort rejects at once under %s, even if the source hangs', async (onFailure) => {
  const controller = new AbortController();
  const hanging = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
  const map = (items) => mapThrough(createLimiter(), items, sleep, { onFailure, signal: controller.signal });
  const runs = [map(hanging), map([1000])];
  controller.abort('stop');
  expect(await Promise.allSettled([...runs, map([])])).toEqual(Array(3).fill({ status: 'rejected', reason: 'stop' }));
});

test('an error in the source or in onProgress rejects the run', async () => {
  function* broken() {
    yield 1;
    throw new Error('source');
  }
  await expect(mapThrough(createLimiter(), broken(), String)).rejects.toThrow('source');
  await expect(mapThrough(createLimiter(), [1], String, { onProgress: JSON.parse })).rejects.toThrow(SyntaxError);
});

test('a slow reader holds the source back, and leaving the loop closes it', async () => {
  const [items, source] = endless();
  const stream = streamThrough(createLimiter(), items, (n) => n, { readAhead: 10 });
  await stream.next();
  await tick(1000);
  expect(source).toEqual({ taken: 11, closed: false });
  await stream.return();
  await tick();
  expect(source).toEqual({ taken: 11, closed: true });
});

test('through a client, calls are limited and retried, and bodies stay readable', async () => {
  const { api, times } = stubClient({ rate: { limit: 2, per: '1s' } }, ({ url }, n) =>
    n === 2 ? reply(429, { 'retry-after': '0' }) : reply(200, {}, url.at(-1)),
  );
  const responses = await outcomeOf(mapThrough(api, range(3), (n, { fetch }) => fetch(`${API}/${n}`)));
  expect(await Promise.all(responses.map((response) => response.text()))).toEqual(['0', '1', '2']);
  expect(times()).toEqual([0, 0, 1000, 1000]);
});

test("stopping takes a client's calls out of its queue, those with a signal of their own too", async () => {
  const { api, sent } = stubClient({ rate: { limit: 1, per: '1s' } });
  const [items, source] = endless();
  const { signal } = new AbortController();
  const mapper = (n, { fetch }) => fetch(`${API}/${n}`, n % 2 ? { signal } : {}).then(() => Promise.reject('bad'));
  expect(await outcomeOf(mapThrough(api, items, mapper))).toBe('bad');
  expect([sent.length, source.closed, api.status(API).queued]).toEqual([1, true, 0]);
});

test.each([
  [[{}, [], String], /through takes a limiter or a client/],
  [[createLimiter(), 5, String], /items takes an array/],
  [[createLimiter(), []], /mapper takes a function/],
  [[createLimiter(), [], String, { readAhead: 0 }], /readAhead takes a whole number from 1/],
])('bad input is named: %#', async (args, message) => {
  await expect(mapThrough(...args)).rejects.toThrow(message);
});

test('a timeout stops the run before another item starts', async () => {
  const started = [];
  const mapping = mapThrough(createLimiter({ concurrency: 1, timeout: 10 }), range(3), (n) =>
    sleep(99, started.push(n)),
  );
  expect([(await outcomeOf(mapping)).name, started]).toEqual(['TimeoutError', [0]]);
});

test("clearQueue stops a run, even under 'collect'", async () => {
  const limiter = createLimiter({ concurrency: 1 });
  setTimeout(limiter.clearQueue, 15);
  const error = await outcomeOf(mapThrough(limiter, range(9), () => sleep(10), { onFailure: 'collect' }));
  expect(error.name).toBe('QueueClearedError');
});

test('an aborted stream yields none of what it had read ahead', async () => {
  const controller = new AbortController();
  const stream = streamThrough(createLimiter(), range(9), String, { signal: controller.signal });
  await stream.next();
  await tick();
  controller.abort('stop');
  await expect(stream.next()).rejects.toBe('stop');
});
