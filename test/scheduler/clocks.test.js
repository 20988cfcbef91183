import { expect, test, vi } from 'vitest';
import { API, reply, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

const HOUR = 3_600_000;
const rate = { limit: 1, per: '1s' };
const jump = (ms) => vi.setSystemTime(Date.now() + ms);

useFakeClock();

test.each([-HOUR, 8 * HOUR])('a jump of %i ms neither stalls a queue nor lets a burst out', async (ms) => {
  const { call, times } = stubClient({ rate });
  call(4);
  await tick(100);
  jump(ms);
  await tick(5000);
  expect(times()).toHaveLength(4);
  for (let i = 1; i < 4; i++) expect(times()[i] - times()[i - 1]).toBeGreaterThanOrEqual(1000);
});

test('after the clock is set back, the next call waits one window at most', async () => {
  const { call, sent } = stubClient({ rate });
  call();
  await tick(10);
  jump(-HOUR);
  call();
  await tick(1000);
  expect(sent).toHaveLength(2);
});

test('a pause keeps its length when the clock is set back', async () => {
  const { call, times } = stubClient({}, (_, count) => (count === 1 ? reply(429, { 'retry-after': '10' }) : reply()));
  call();
  await tick(100);
  jump(-HOUR);
  await tick(12_000);
  expect(times()).toHaveLength(2);
  expect(times()[1]).toBeGreaterThanOrEqual(10_000);
});

test.each([
  [-HOUR, 61_000],
  [8 * HOUR, 0],
])('after a jump of %i ms, a one-minute entry has expired %i ms later', async (ms, later) => {
  const { api, sent } = stubClient({ ttl: '60s' }, () => reply(200, {}, 'body'));
  const read = () => Promise.all([api(API).then((response) => response.text()), tick(10)]);
  await read();
  await read();
  expect(sent).toHaveLength(1);
  jump(ms);
  await tick(later);
  await read();
  expect(sent).toHaveLength(2);
});
