import { expect, test } from 'vitest';
import { describeEntries } from '../support/entries.js';
import { API, reply, sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { finish, limited, seedRandom, times } from '../support/simulation.js';

useFakeClock();

const nameOf = (n) =>
  `user-${String.fromCharCode(97 + (n % 26), 97 + (Math.floor(n / 26) % 26), 97 + Math.floor(n / 676))}`;
const token = (n) => ({ headers: { authorization: `Bearer ${n}` } });
const travel = () => sleep(10 + Math.floor(Math.random() * 40));

describeEntries(({ stubClient }) => {
  test.each([
    ['/v1/users', '/v2/users', 0],
    ['/users/7', '/teams/7', 0],
    ['/files/mp3', '/files/mp4', 0],
    ['/users/7', '/users/8', 60_000],
    ['/days/2026-01-15', '/days/2026-01-16', 60_000],
    ['/orders/3f2b8c1e-77aa-4c0d-9e21-5b6f0a1d2c3e', '/orders/9c1d2e3f-0000-4c0d-9e21-5b6f0a1d2c3e', 60_000],
  ])('after a 429 for a minute on %s, %s waits %i ms', async (refused, other, expected) => {
    const { api, times } = stubClient({}, (_, n) => (n === 1 ? reply(429, { 'retry-after': 60 }) : reply()));
    await api(API + refused, { retries: 0 });
    await finish(api(API + other));
    expect(times()).toEqual([0, expected]);
  });

  test.each([
    ['names in the path', 100, (n) => [`/users/${nameOf(n)}`]],
    ['more names than are remembered', 1500, (n) => [`/users/${nameOf(n)}`]],
    ['a new token on each call', 100, (n) => [`/items/${n}`, token(n)]],
    ['both', 100, (n) => [`/users/${nameOf(n)}`, token(n)]],
  ])('with %s, %i calls keep to an announced quota', async (_, count, callOf) => {
    seedRandom(1);
    const serve = limited('fixedWindow', 'announced', count / 5, 10_000);
    const { api, sent } = stubClient({}, () => travel().then(serve).finally(travel));
    const calls = times(count, callOf).map(([path, init]) => api(API + path, init));
    const responses = await finish(Promise.all(calls));
    expect(responses.filter(({ ok }) => ok)).toHaveLength(count);
    expect(sent.length - count).toBeLessThanOrEqual(count / 100);
  });

  test('users with quotas of their own are not held by one who has spent theirs', async () => {
    const left = (remaining) => ({ 'ratelimit-limit': 20, 'ratelimit-remaining': remaining, 'ratelimit-reset': 60 });
    const { api, times } = stubClient({}, (_, n) => reply(200, left(n === 10 ? 0 : 19)));
    for (let n = 0; n < 20; n++) await finish(api(`${API}/me`, token(n)));
    expect(new Set(times())).toEqual(new Set([0]));
  });

  test('a user is not held by the names that have spent the quota of another', async () => {
    const serve = limited('fixedWindow', 'announced', 20, 60_000);
    const { api, times } = stubClient({}, (_, n) => (n > 20 ? reply() : serve()));
    for (let n = 0; n < 20; n++) await api(`${API}/users/${nameOf(n)}`, token('a'));
    await finish(api(`${API}/users/${nameOf(20)}`, token('b')));
    expect(times().at(-1)).toBe(0);
  });

  test('priority decides which waiting call goes next', async () => {
    const { api, sent } = stubClient({ rate: { limit: 1, per: '1s' } });
    await api(`${API}/first`);
    for (const priority of ['low', 'auto', 'high']) api(`${API}/${priority}`, { priority });
    await tick(5000);
    expect(sent.map(({ path }) => path)).toEqual(['/first', '/high', '/auto', '/low']);
  });

  test('a pause outlasts the answers of more routes than are remembered', async () => {
    const { api, times } = stubClient({}, (_, n) => (n === 1 ? reply(429, { 'retry-after': 60 }) : reply()));
    await api(`${API}/search`, { retries: 0 });
    for (let n = 0; n < 1500; n++) await api(`${API}/users/${nameOf(n)}`);
    await finish(api(`${API}/search`));
    expect(times().at(-1)).toBe(60_000);
  });

  test('a few refused users, among many who are served, hold no new user', async () => {
    const { api, times } = stubClient({}, (_, n) => (n % 3 ? reply() : reply(429, { 'retry-after': 60 })));
    for (let n = 0; n < 16; n++) await finish(api(`${API}/me`, { ...token(n), retries: 0 }));
    expect(new Set(times())).toEqual(new Set([0]));
  });
});
