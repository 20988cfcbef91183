import { createLimiter, createLimiterGroup, QueueClearedError } from 'limited-fetch/limiter';
import { expect, test, vi } from 'vitest';
import { tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';

useFakeClock();
const perSecond = (limit) => ({ rate: { limit, per: '1s' } });

test('each key has its own limits, and its events name it', async () => {
  const group = createLimiterGroup(perSecond(1));
  const keys = [];
  group.on('sent', ({ key }) => keys.push(key));
  const { run, times } = recorder();
  for (const key of [7, '7', '__proto__']) run(group.get(key));
  await tick(1000);
  expect([times(), keys, group.size]).toEqual([[0, 0, 1000], ['7', '__proto__', '7'], 2]);
  expect(() => group.get(undefined)).toThrow(/get takes a string or a number; got undefined/);
});

test('a key is swept once idle and past its window, and not while it runs or is paused', async () => {
  const group = createLimiterGroup({ rate: { limit: 1, per: '40d' } });
  for (let key = 0; key < 1000; key++) group.get(key).tryAcquire()();
  await tick(39 * 86_400_000);
  expect([group.size, group.get(0).tryAcquire()]).toEqual([1000, undefined]);
  await tick(41 * 86_400_000);
  expect([group.size, vi.getTimerCount()]).toEqual([0, 0]);

  const other = createLimiterGroup({ concurrency: 1 });
  const release = other.get('running').tryAcquire();
  other.get('paused').pause();
  other.get('looked at').status();
  await tick(60_000);
  expect(other.size).toBe(2);
  release();
  other.get('paused').resume();
  await tick(10_000);
  expect(other.size).toBe(0);
});

test('a limiter kept past its sweep still shares the budget of its key', async () => {
  const group = createLimiterGroup(perSecond(1));
  const kept = group.get('a');
  await tick(60_000);
  expect([group.size, !!group.get('a').tryAcquire(), !!kept.tryAcquire()]).toEqual([0, true, false]);
});

test("configure reaches every key's waiting jobs", async () => {
  const group = createLimiterGroup({ concurrency: 1 });
  const { run, times } = recorder();
  for (const key of 'ab') run(group.get(key), 2, { ms: 500 });
  await tick(100);
  group.configure({ concurrency: 2 });
  await tick(1000);
  expect(times()).toEqual([0, 0, 100, 100]);
});

test('a user at their own limit takes nothing from the total', async () => {
  const users = createLimiterGroup({ ...perSecond(2), parent: createLimiter(perSecond(3)) });
  const { run, times } = recorder();
  run(users.get('a'), 6, { label: 'a' });
  run(users.get('b'), 2, { label: 'b' });
  await tick(5000);
  expect([times('a'), times('b')]).toEqual([
    [0, 0, 1000, 1000, 2000, 2000],
    [0, 1000],
  ]);
});

test("time spent waiting for the parent does not use up the child's window", async () => {
  const parent = createLimiter({ concurrency: 5 });
  const child = createLimiter({ ...perSecond(1), parent });
  const { run, times } = recorder();
  run(parent, 5, { ms: 3000 });
  run(child, 3, { label: 'child' });
  await tick(10);
  expect(child.status()).toMatchObject({ reason: 'parent', queued: 3, running: 0, remaining: 1 });
  await tick(10_000);
  expect(times('child')).toEqual([3000, 4000, 5000]);
});

test('children take turns, and an urgent job overtakes in both queues', async () => {
  const users = createLimiterGroup({ parent: createLimiter({ concurrency: 1 }) });
  const { run, labels } = recorder();
  for (const label of 'ab') run(users.get(label), 3, { label, ms: 10 });
  run(users.get('b'), 1, { label: '!', priority: 1, ms: 10 });
  await tick(100);
  expect(labels()).toBe('a!ababb');
});

test('bytes are charged to every level, or to none', async () => {
  const link = createLimiter({ rate: { limit: 1000, per: '1s', burst: 1000 } });
  const host = createLimiter({ parent: link });
  const stream = createLimiter({ rate: { limit: 900, per: '1s' }, parent: host });
  expect([!!link.tryAcquire({ weight: 500 }), !!stream.tryAcquire({ weight: 600 })]).toEqual([true, false]);
  expect(stream.status({ weight: 600 })).toMatchObject({ reason: 'parent', waitMs: 100, remaining: 500 });
  await tick(100);
  expect([!!stream.tryAcquire({ weight: 600 }), link.status().remaining, host.status().running]).toEqual([true, 0, 1]);
  await expect(host.schedule(() => {}, { weight: 1001 })).rejects.toThrow(RangeError);
});

test.each([
  ['aborted', (_, controller) => controller.abort()],
  ['paused', (child) => child.pause()],
  ['cleared', (child) => child.clearQueue()],
])('a child that is %s while it waits costs the parent nothing', async (_, interrupt) => {
  const parent = createLimiter(perSecond(1));
  const child = createLimiter({ parent });
  const controller = new AbortController();
  const { run, times } = recorder();
  run(child, 1);
  run(child, 1, { signal: controller.signal });
  await tick(500);
  interrupt(child, controller);
  await tick(500);
  expect([times(), parent.status()]).toMatchObject([[0], { remaining: 1, queued: 0, running: 0 }]);
});

test("the parent's pause holds its children, and its clearQueue rejects what waits for it", async () => {
  const parent = createLimiter();
  const { run, times } = recorder();
  parent.pause();
  const child = createLimiter({ parent });
  const waiting = run(child, 2);
  await tick(100);
  parent.clearQueue();
  run(child);
  await tick(100);
  parent.resume();
  await tick();
  expect([await Promise.all(waiting), times()]).toEqual([Array(2).fill(expect.any(QueueClearedError)), [200]]);
});

test("a parent's maxQueue and maxWait are for its own jobs", async () => {
  const users = createLimiterGroup({ parent: createLimiter({ concurrency: 1, maxQueue: 0, maxWait: 1 }) });
  const { run, labels } = recorder();
  for (const label of 'abc') run(users.get(label), 2, { label, ms: 10 });
  await tick(100);
  expect(labels()).toBe('aabcbc');
});

test('tryAcquire from a listener in the middle of an update grants nothing that is not there', async () => {
  const parent = createLimiter(perSecond(1));
  const child = createLimiter({ parent });
  const answers = [];
  child.on('idle', () => answers.push(parent.tryAcquire()));
  parent.tryAcquire()();
  parent.pause();
  recorder().run(child, 1, { weight: 1 });
  parent.configure({ rate: { limit: 0.5, per: '1s' } });
  parent.configure(perSecond(1));
  parent.resume();
  await tick(2000);
  expect([answers, parent.status().running]).toEqual([[undefined], 0]);
});
