import { expect, test } from 'vitest';
import { API, reply, stubClient, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

const spent = { 'ratelimit-limit': '9', 'ratelimit-remaining': '8', 'ratelimit-reset': '900' };
const answers = {
  'a quota for each': () => reply(200, spent),
  'one quota for all': (_, n) =>
    reply(200, { ...spent, 'ratelimit-limit': '9999', 'ratelimit-remaining': `${9999 - n}` }),
  'a pause for each': (_, n) => reply(429, { 'retry-after': `${900 + 2 * n}`, 'x-ratelimit-scope': 'shared' }),
};
const callers = {
  paths: (n) => [`${API}/dummy-${n}/dummy-key`],
  users: (n) => [`${API}/me?token=dummy`, { headers: { authorization: `dummy ${n}` } }],
};

test.each(Object.keys(answers).flatMap((answer) => Object.keys(callers).map((caller) => [caller, answer])))(
  'the record stays small over many %s with %s, and names no credential',
  async (caller, answer) => {
    let record;
    const budgets = {
      update: (_, change) => void Object.assign(budgets, { record: change(budgets.record) }),
      peek: () => budgets.record,
      subscribe: () => () => {},
    };
    const { api } = stubClient({ retries: 0, maxPause: 0, store: { open: () => budgets } }, answers[answer]);
    const sizes = [];
    for (let n = 1; n <= 400; n++) {
      if (answer === 'a pause for each') budgets.record &&= { ...budgets.record, wall: Date.now() - 6000 };
      await api(...callers[caller](n)).catch(() => {});
      record = JSON.stringify(budgets.record);
      if (n === 150 || n === 400) sizes.push(record.length);
    }
    expect(sizes[1]).toBeLessThan(Math.min(60_000, 1.1 * sizes[0]));
    expect(record).not.toContain('dummy');
  },
);

test('a count that never falls leaves few quotas behind', async () => {
  const client = stubClient({}, () => reply(200, { 'ratelimit-remaining': '999', 'ratelimit-reset': '60' }));
  for (let n = 0; n < 50; n++) await client.call()[0];
  expect(client.api[Symbol.for('limited-fetch.internals')].budgets.peek(API).limits.quotas).toHaveLength(12);
});
