import { createLimiter } from 'limited-fetch/limiter';
import { expect, onTestFinished, test, vi } from 'vitest';
import { reply, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { recorder } from '../support/jobs.js';

useFakeClock();
const rate = { limit: 1, per: '1s' };
const fail = () => {
  throw new Error('broken');
};

function storeWith(broken) {
  let record;
  const budgets = {
    async update(_, change) {
      record = change(record);
    },
    peek: () => record,
    isShared: () => true,
    notify() {},
    subscribe: () => () => {},
  };
  return { open: () => ({ ...budgets, ...broken }) };
}

test.each([
  ['a function', () => {}],
  ['a number', 1],
])('calls and jobs keep their limits when a script has put %s on Object.prototype', async (_, value) => {
  const { call, times } = stubClient({ rate }, () => reply(200, { 'ratelimit-remaining': '9' }));
  const jobs = recorder();
  Object.prototype.extend = value;
  try {
    call(2, { ttl: '1m' });
    jobs.run(createLimiter({ rate }), 2);
    await tick(1000);
  } finally {
    delete Object.prototype.extend;
  }
  expect([times(), jobs.times()]).toEqual(Array(2).fill([0, 1000]));
});

test.each([
  ['update throws', { update: fail }],
  ['update rejects', { update: async () => fail() }],
  ['update rejects after deciding', { update: async (_, change) => change(undefined) && fail() }],
  ['subscribe throws', { subscribe: fail }],
  ['unsubscribing throws', { subscribe: () => fail }],
  ['every method throws', { update: fail, peek: fail, notify: fail, subscribe: fail }],
])("when a store's %s, calls and jobs go on within their limits", async (_, broken) => {
  const { call, times } = stubClient({ rate, store: storeWith(broken) });
  const jobs = recorder();
  const limiter = createLimiter({ rate, name: 'jobs', store: storeWith(broken) });
  const results = Promise.all([...call(2), ...jobs.run(limiter, 2)]);
  await tick(1000);
  expect((await results).map((result) => result?.status)).toEqual([200, 200, undefined, undefined]);
  expect([times(), jobs.times()]).toEqual(Array(2).fill([0, 1000]));
});

test.each([
  ['in memory', () => ({})],
  ['in a slow store', () => ({ store: storeWith() })],
])('when no decision can be made %s, those who wait get the error, and later calls work', async (_, options) => {
  const { call } = stubClient({ rate, ...options() });
  const calls = call(3);
  await tick(999);
  const { max } = Math;
  onTestFinished(() => vi.restoreAllMocks());
  const spy = vi
    .spyOn(Math, 'max')
    .mockImplementation((...all) => (/budget/.test(Error().stack) ? fail() : max(...all)));
  await tick(1);
  spy.mockRestore();
  expect((await Promise.all(calls)).map((each) => each.status ?? each.message)).toEqual([200, 'broken', 'broken']);
  const [later] = call();
  await tick(1000);
  expect((await later).status).toBe(200);
});
