import { createLimiter, QueueFullError } from 'limited-fetch/limiter';
import { describe, expect, test } from 'vitest';
import { tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';

useFakeClock();

describe('maxRunningWeight', () => {
  test('starts jobs in order, as their weights fit', async () => {
    const limiter = createLimiter({ maxRunningWeight: 5 });
    const { run, times } = recorder();
    for (const weight of [2, 3, 4, 1, 1, 5]) run(limiter, 1, { weight, ms: 10 });
    expect(limiter.status()).toMatchObject({ running: 2, reason: 'concurrency' });
    await tick(100);
    expect(times()).toEqual([0, 0, 10, 10, 20, 30]);
  });

  test('adds fractions up exactly, and holds beside concurrency', async () => {
    const [loose, tight] = [recorder(), recorder()];
    loose.run(createLimiter({ maxRunningWeight: 0.3 }), 7, { weight: 0.1, ms: 10 });
    tight.run(createLimiter({ maxRunningWeight: 0.3, concurrency: 2 }), 3, { weight: 0.1, ms: 10 });
    await tick(100);
    expect([loose.times(), tight.times()]).toEqual([
      [0, 0, 0, 10, 10, 10, 20],
      [0, 0, 10],
    ]);
  });

  test("counts jobs that started before it was set, and a child's", async () => {
    const parent = createLimiter();
    const { run, times } = recorder();
    run(createLimiter({ parent }), 1, { weight: 4, ms: 10 });
    await tick();
    parent.configure({ maxRunningWeight: 5 });
    run(parent, 1, { weight: 2 });
    await tick(100);
    expect(times()).toEqual([0, 10]);
  });

  test('rejects a job that could never fit, also once it is lowered', async () => {
    const limiter = createLimiter({ maxRunningWeight: 5 });
    const { run } = recorder();
    run(limiter, 1, { weight: 2, ms: 10 });
    const jobs = [4, 6].flatMap((weight) => run(limiter, 1, { weight }));
    expect(await jobs[1]).toBeInstanceOf(RangeError);
    limiter.configure({ maxRunningWeight: 3 });
    expect((await jobs[0]).message).toContain('weight 4 never fits a maxRunningWeight of 3');
    expect(() => limiter.configure({ maxRunningWeight: 0 })).toThrow(/takes a number above 0/);
  });
});

test("'drop-lowest-priority' drops the newest of the lowest, which may be the newcomer", async () => {
  const limiter = createLimiter({ concurrency: 1, maxQueue: 3, overflow: 'drop-lowest-priority' });
  const { run, labels } = recorder();
  const dropped = [];
  for (const [label, priority] of Object.entries({ a: -9, b: 0, c: 0, d: 1, e: 2, f: -1, g: 0 })) {
    run(limiter, 1, { label, priority, ms: 10 })[0].then(
      (error) => error instanceof QueueFullError && dropped.push(label),
    );
  }
  await tick(100);
  expect([labels(), dropped.join('')]).toEqual(['aedb', 'cfg']);
});
