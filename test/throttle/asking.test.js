import { expect, test } from 'vitest';
import { API, reply, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { finish } from '../support/simulation.js';

useFakeClock();
const MONTH_S = 25 * 86_400;
const spent = { 'ratelimit-limit': 50, 'ratelimit-remaining': 0, 'ratelimit-reset': MONTH_S };
const post = (body) => ({ method: 'POST', body });

test.each([
  ['a spent quota', () => reply(429, spent), { ...spent, 'ratelimit-remaining': 40 }],
  [
    'a spent quota, after an upgrade',
    () => reply(429, spent),
    { ...spent, 'ratelimit-limit': 900, 'ratelimit-remaining': 800 },
  ],
  ['a spent quota, for a user without one', () => reply(429, spent), {}],
  ['a long Retry-After', () => reply(429, { 'retry-after': 999_999_999 }), {}],
])(
  'under %s, two tabs that poll ask at gaps that double to a minute, and go on once served',
  async (name, refusal, later) => {
    const asked = [];
    let isLifted = false;
    const answer = () => (isLifted ? reply(200, later) : asked.push(performance.now()) && refusal());
    const tabs = [stubClient({ name }, answer), stubClient({ name }, answer)];
    const poll = ({ api }) => api(`${API}/poll`).catch((error) => error);
    for (let second = 0; second < 255; second++) {
      for (const tab of tabs) await finish(poll(tab));
      await tick(1000);
    }
    expect(asked.map((at) => (at - asked[0]) / 1000)).toEqual([0, 5, 15, 35, 75, 135, 195]);
    isLifted = true;
    for (const tab of [...tabs, ...tabs]) expect((await finish(poll(tab))).status).toBe(200);
  },
);

test.each([
  ['body', [API, post('model a')], [API, post('model b')]],
  ['query', [`${API}?user=ann`], [`${API}?user=bob`]],
])('after a refusal, the first call with another %s asks at once', async (_, refused, other) => {
  const { api, sent } = stubClient({}, (_, n) => (n === 1 ? reply(429, { 'retry-after': 600 }) : reply()));
  await api(...refused);
  await expect(api(...refused)).rejects.toThrow('Rate limited');
  expect([(await api(...other)).status, sent.length]).toEqual([200, 2]);
});

test('a marked job does not obey a wait of years', async () => {
  const { call, times } = stubClient({}, (_, n) => (n === 1 ? reply(429, { 'retry-after': 999_999_999 }) : reply()));
  await finish(call(1, { background: true })[0]);
  expect(times()).toEqual([0, 5000]);
});
