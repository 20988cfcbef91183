import { expect, test, vi } from 'vitest';
import { createWatchdog } from '../../src/common/watchdog.js';
import { sleep, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

test('an operation hangs when none has ended for 1.5 s', async () => {
  const onHang = vi.fn();
  createWatchdog()(new Promise(() => {}), onHang);
  await tick(1499);
  expect(onHang).not.toHaveBeenCalled();
  await tick(1);
  expect([onHang.mock.calls.length, vi.getTimerCount()]).toEqual([1, 0]);
});

test('one that waits behind others that are ending does not', async () => {
  const onHang = vi.fn();
  const watch = createWatchdog();
  for (let n = 1; n <= 10; n++) watch(sleep(1000 * n), onHang);
  await tick(10_000);
  expect([onHang.mock.calls.length, vi.getTimerCount()]).toEqual([0, 0]);
});
