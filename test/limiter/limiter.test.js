import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import fc from 'fast-check';
import {
  createLimiter,
  QueueClearedError,
  QueueFullError,
  QueueTimeoutError,
  TimeoutError,
} from 'limited-fetch/limiter';
import { expect, test, vi } from 'vitest';
import { START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';

useFakeClock();
const perSecond = (limit, more) => ({ rate: { limit, per: '1s', ...more } });
const never = () => new Promise(() => {});

test.each([
  ['no limit by default', {}, { ms: 100 }, [0, 0, 0, 0]],
  ['concurrency', { concurrency: 2 }, { ms: 100 }, [0, 0, 100, 100]],
  ['a rate counts from the start', perSecond(2), { ms: 100 }, [0, 0, 1000, 1000]],
  ['a token bucket', perSecond(10, { burst: 2 }), {}, [0, 0, 100, 200]],
  ['minInterval', { minInterval: 250 }, {}, [0, 250, 500, 750]],
  ['weights', perSecond(5), { weight: 2 }, [0, 0, 1000, 1000]],
  ['a margin', perSecond(2, { margin: '50ms' }), {}, [0, 0, 1050, 1050]],
])('%s', async (_, options, job, expected) => {
  const { run, times } = recorder();
  run(createLimiter(options), 4, job);
  await tick(5000);
  expect([times(), vi.getTimerCount()]).toEqual([expected, 0]);
});

test.each([
  ['rolling', [0, 900, 900, 1000, 1900, 1900, 2000]],
  ['fixed', [0, 900, 900, 1000, 1000, 1000, 2000]],
])('a %s window refills in its own way, for limiters and clients', async (window, expected) => {
  const limiter = createLimiter(perSecond(3, { window }));
  const client = stubClient(perSecond(3, { window }));
  const { run, times } = recorder();
  for (const [count, ms] of [
    [1, 900],
    [6, 5000],
  ]) {
    run(limiter, count);
    client.call(count);
    await tick(ms);
  }
  expect([times(), client.times()]).toEqual([expected, expected]);
});

test('a job settles as its task does, and frees its slot either way', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  const tasks = [() => JSON.parse('{'), () => Promise.reject('no'), () => 1, async () => 2];
  expect(await Promise.allSettled(tasks.map((task) => limiter.schedule(task)))).toMatchObject([
    { reason: expect.any(SyntaxError) },
    { reason: 'no' },
    { value: 1 },
    { value: 2 },
  ]);
  expect(limiter.status()).toEqual({ queued: 0, running: 0, remaining: Infinity, shared: false });
});

test('higher priorities go first, in call order within each', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  const { run, labels } = recorder();
  const priorities = { a: -9, b: 'low', c: undefined, d: 5, e: 'high', f: 5, g: 0 };
  for (const [label, priority] of Object.entries(priorities)) run(limiter, 1, { label, priority, ms: 1 });
  await tick(10);
  expect(labels()).toBe('adfecgb');
});

test('a light, urgent job passes a heavy one that is waiting', async () => {
  const limiter = createLimiter(perSecond(5));
  const { run, times } = recorder();
  run(limiter, 2, { weight: 4 });
  run(limiter, 1, { priority: 1 });
  await tick(1000);
  expect(times()).toEqual([0, 0, 1000]);
});

test('wrap keeps this, the arguments and the asynchronous context, and works detached', async () => {
  const { wrap } = createLimiter({ concurrency: 1 });
  const context = new AsyncLocalStorage();
  const counter = {
    base: 10,
    add: wrap(function (a, b) {
      return `${context.getStore()} ${this.base + a + b}`;
    }),
  };
  const calls = ['x', 'y', 'z'].map((name, n) => context.run(name, () => counter.add(n, 1)));
  expect(await Promise.all(calls)).toEqual(['x 11', 'y 12', 'z 13']);
});

test('acquire holds a slot until its release, which counts once', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  const release = await limiter.acquire();
  limiter.acquire();
  limiter.acquire();
  await tick(3_600_000);
  expect(limiter.status()).toMatchObject({ running: 1, queued: 2, reason: 'concurrency' });
  release();
  release();
  expect(limiter.status()).toMatchObject({ running: 1, queued: 1 });
});

test('tryAcquire answers at once, and a no costs nothing and passes nobody', async () => {
  const limiter = createLimiter({ ...perSecond(5), concurrency: 1, maxQueue: 1, overflow: 'drop-oldest' });
  const release = limiter.tryAcquire({ weight: 2 });
  expect(limiter.tryAcquire()).toBeUndefined();
  release();
  limiter.tryAcquire()();
  expect(limiter.tryAcquire({ weight: 3 })).toBeUndefined();
  const waiting = limiter.schedule(() => 'ran', { weight: 3 });
  expect(limiter.tryAcquire()).toBeUndefined();
  expect(() => limiter.tryAcquire({ weight: 6 })).toThrow(RangeError);
  expect(limiter.status()).toMatchObject({ remaining: 2, queued: 1 });
  await tick(1000);
  expect(await waiting).toBe('ran');
});

test('status gives what is left and the wait for a weight', async () => {
  const limiter = createLimiter({
    rate: [
      { limit: 10, per: '1s', burst: 4 },
      { limit: 6, per: '1m' },
    ],
  });
  expect(limiter.status().remaining).toBe(4);
  await limiter.schedule(() => {}, { weight: 4 });
  await tick(150);
  expect(limiter.status()).toMatchObject({ remaining: 1 });
  expect(limiter.status({ weight: 2 })).toMatchObject({ reason: 'rate', waitMs: 50, until: START + 200 });
  await tick(1000);
  expect(limiter.status({ weight: 3 })).toMatchObject({ remaining: 2, until: START + 60_000 });
});

test('aborted jobs leave at once, let the next go, and leave no listener', async () => {
  const limiter = createLimiter(perSecond(5));
  const { run, times } = recorder();
  const controller = new AbortController();
  run(limiter, 1, { weight: 4 });
  const aborted = [4, 1].flatMap((weight) => run(limiter, 1, { weight, signal: controller.signal }));
  run(limiter);
  await tick(10);
  controller.abort('stop');
  expect(await Promise.all([...aborted, ...run(limiter, 1, { signal: controller.signal })])).toEqual(
    Array(3).fill('stop'),
  );
  await tick(5000);
  expect([times(), getEventListeners(controller.signal, 'abort')]).toEqual([[0, 10], []]);
});

test('a running job rejects at its abort, but keeps its slot until its work ends', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  const { run, times } = recorder();
  const controller = new AbortController();
  const [first] = run(limiter, 1, { ms: 500, signal: controller.signal });
  run(limiter);
  await tick(100);
  controller.abort('stop');
  expect(await first).toBe('stop');
  await tick(1000);
  expect(times()).toEqual([0, 500]);
});

test('timeout counts from the start, aborts the task and frees the slot; maxWait bounds the queue', async () => {
  const limiter = createLimiter({ concurrency: 1, timeout: '1s' });
  const { run, times } = recorder();
  const contexts = [];
  const hung = limiter.schedule((context) => never(contexts.push(context))).catch((error) => error);
  const [impatient] = run(limiter, 1, { maxWait: 999 });
  const [patient] = run(limiter, 1, { ms: 900 });
  await tick(5000);
  expect([await hung, contexts[0].signal.reason, await impatient, await patient, times(), vi.getTimerCount()]).toEqual([
    expect.any(TimeoutError),
    expect.any(TimeoutError),
    expect.any(QueueTimeoutError),
    undefined,
    [1000],
    0,
  ]);
});

test.each([
  [undefined, 'abc'],
  ['drop-oldest', 'ade'],
])('a full queue with overflow %s runs %s', async (overflow, expected) => {
  const limiter = createLimiter({ concurrency: 1, maxQueue: 2, overflow });
  const { run, labels } = recorder();
  const results = [...'abcde'].flatMap((label) => run(limiter, 1, { label, ms: 1 }));
  await tick(10);
  const rejected = (await Promise.all(results)).filter((result) => result instanceof QueueFullError);
  expect([labels(), rejected.length]).toEqual([expected, 2]);
});

test('pause, resume, configure and clearQueue act on waiting jobs', async () => {
  const limiter = createLimiter(perSecond(1));
  const { run, times } = recorder();
  limiter.pause();
  const results = run(limiter, 5);
  await tick(500);
  expect([limiter.status().reason, limiter.tryAcquire()]).toEqual(['paused', undefined]);
  limiter.resume();
  await tick(100);
  limiter.configure({ ...perSecond(2), maxQueue: 2, overflow: 'drop-oldest' });
  limiter.clearQueue();
  await tick(5000);
  expect([times(), (await Promise.all(results)).slice(2)]).toEqual([
    [500, 600],
    [expect.any(QueueFullError), expect.any(QueueClearedError), expect.any(QueueClearedError)],
  ]);
});

test('events follow each job, and idle comes once all have ended', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  await limiter.idle();
  const seen = [];
  for (const name of ['queued', 'sent', 'settled', 'idle']) {
    limiter.on(name, ({ weight = '', error = '' }) => seen.push(`${name}${weight}${error}`));
  }
  limiter.schedule(() => sleep(100));
  limiter.schedule(() => Promise.reject('!'), { weight: 2 }).catch(() => {});
  limiter.idle().then(() => seen.push(Date.now() - START));
  await tick(200);
  expect(seen.join(' ')).toBe('queued1 sent1 queued2 settled1 sent2 settled2! idle 100');
});

test.each([
  [() => createLimiter({ concurency: 2 }), /options takes .*concurrency.*got "concurency"/],
  [() => createLimiter({ overflow: 'leak' }), /overflow takes "reject-newest" or "drop-oldest"; got "leak"/],
  [() => createLimiter(perSecond(1, { burst: 2, window: 'fixed' })), /window takes no value beside burst/],
  [() => createLimiter({ parent: {} }), /parent takes a limiter/],
  [() => createLimiter({ store: {} }), /store takes what createRedisStore returns/],
  [() => createLimiter().configure({ name: 'other' }), /name takes a value only at creation/],
  [() => createLimiter().wrap(), /wrap takes a function/],
  [() => createLimiter().schedule(Promise.resolve()), /schedule takes a function; got object/],
  [() => createLimiter().schedule(never, { priority: NaN }), /priority takes a number/],
  [() => createLimiter().acquire({ weight: -1 }), /weight takes a number from 0; got -1/],
  [() => createLimiter().acquire({ signal: new AbortController() }), /signal takes an AbortSignal/],
])('bad input is named: %s', async (attempt, message) => {
  await expect((async () => attempt())()).rejects.toMatchObject({ name: 'TypeError', message });
});

test('whatever the jobs, each settles, and a child and its parent both keep their limits', async () => {
  const limits = fc.record({ concurrency: fc.integer({ min: 1, max: 4 }), limit: fc.integer({ min: 3, max: 9 }) });
  const job = fc.record({
    at: fc.nat(3000),
    ms: fc.nat(700),
    abortsAt: fc.option(fc.nat(4000)),
    child: fc.nat(1),
    weight: fc.nat(3),
    priority: fc.nat(2),
  });
  const property = fc.asyncProperty(limits, limits, fc.array(job, { maxLength: 40 }), async (total, each, jobs) => {
    const create = ({ concurrency, limit }, parent) => createLimiter({ concurrency, ...perSecond(limit), parent });
    const parent = create(total);
    const children = [create(each, parent), create(each, parent)];
    const ran = [];
    const results = jobs.map(async ({ at, ms, abortsAt, child, weight, priority }) => {
      const controller = new AbortController();
      if (abortsAt !== null) setTimeout(() => controller.abort('aborted'), abortsAt);
      await sleep(at);
      const task = () => sleep(ms, ran.push({ start: Date.now(), end: Date.now() + ms, weight, child }));
      await children[child].schedule(task, { weight, priority, signal: controller.signal });
    });
    const settled = Promise.allSettled(results);
    await tick(120_000);
    expect((await settled).filter(({ reason = 'aborted' }) => reason !== 'aborted')).toEqual([]);
    const scopes = [[total, ran], ...[0, 1].map((n) => [each, ran.filter(({ child }) => child === n)])];
    for (const [{ concurrency, limit }, runs] of scopes) {
      for (const { start } of runs) {
        const inWindow = runs.filter((other) => other.start <= start && start < other.start + 1000);
        expect(inWindow.reduce((sum, { weight }) => sum + weight, 0)).toBeLessThanOrEqual(limit);
        expect(runs.filter((other) => other.start <= start && start < other.end).length).toBeLessThanOrEqual(
          concurrency,
        );
      }
    }
    expect([parent.status().running, parent.status().queued, vi.getTimerCount()]).toEqual([0, 0, 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test.each([{}, { timeout: 100 }, { signal: new AbortController().signal }])(
  'idle comes after the last result: %#',
  async (options) => {
    const limiter = createLimiter({ concurrency: 1 });
    const results = [];
    for (const n of [1, 2, 3]) limiter.schedule(async () => n, options).then((result) => results.push(result));
    await limiter.idle();
    expect(results).toEqual([1, 2, 3]);
  },
);

test.each([
  ['a slower bucket', perSecond(4, { burst: 4 }), perSecond(2, { burst: 4 }), [0, 500]],
  ['a margin', perSecond(4), perSecond(4, { margin: 100 }), [0, 1100]],
  ['a window for a bucket', perSecond(4, { burst: 4 }), perSecond(4), [0, 1000]],
  ['a shorter minInterval', { minInterval: '1h' }, { minInterval: 10 }, [0, 10]],
])('configuring %s counts what was spent', async (_, before, after, expected) => {
  const limiter = createLimiter(before);
  const { run, times } = recorder();
  run(limiter, 1, { weight: 4 });
  run(limiter);
  limiter.configure(after);
  await tick(5000);
  expect(times()).toEqual(expected);
});

test('lowering maxQueue turns away only later jobs', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  const { run, times } = recorder();
  run(limiter, 5, { ms: 1 });
  limiter.configure({ maxQueue: 1 });
  expect(await run(limiter)[0]).toBeInstanceOf(QueueFullError);
  await tick(10);
  expect(times()).toHaveLength(5);
});

test('a new job does not begin before one that has just got its slot', async () => {
  const limiter = createLimiter();
  const { run, labels } = recorder();
  limiter.pause();
  run(limiter, 1, { label: 'a' });
  limiter.resume();
  await run(limiter, 1, { label: 'b' })[0];
  expect(labels()).toBe('ab');
});

test('a job that a listener aborts as it starts is not run', async () => {
  const limiter = createLimiter();
  const controller = new AbortController();
  limiter.on('sent', () => controller.abort('stop'));
  const { run, times } = recorder();
  expect([await run(limiter, 1, { signal: controller.signal })[0], times()]).toEqual(['stop', []]);
  await limiter.idle();
});
