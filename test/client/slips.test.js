import { createLimitedFetch } from 'limited-fetch';
import { createLimiter } from 'limited-fetch/limiter';
import { createRedisStore } from 'limited-fetch/redis';
import { expect, test } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

test.each(['localhost:3000', 'api.example.com:8443/v1', '127.0.0.1:3000', 'api.example.com', 'htps://api.test', null])(
  '%s is no origin, and each control says so',
  async (url) => {
    const { api } = stubClient();
    for (const name of ['pause', 'resume', 'clearQueue', 'reset']) {
      await expect(async () => api[name](url)).rejects.toThrow(`${name} takes a URL such as "https://api.example.com"`);
    }
  },
);

test('nor do the other members take a host for a scheme', async () => {
  const { api } = stubClient();
  for (const member of [api.status, api.watch, api.cache.delete, api.cache.deletePrefix]) {
    await expect(async () => member('localhost:3000/items')).rejects.toThrow('takes a URL');
  }
});

test.each([0, '0s', false])('timeout: %j is no timeout', async (timeout) => {
  const slow = () => sleep(5000).then(() => reply());
  const changed = stubClient({ timeout: '1s' }, slow);
  changed.api.configure({ timeout });
  const clients = [
    stubClient({ timeout }, slow),
    stubClient({ timeout: 1, origins: { [API]: { timeout } } }, slow),
    changed,
  ];
  const all = [...clients.flatMap(({ call }) => call()), createLimiter({ timeout }).schedule(slow)];
  await tick(5000);
  expect(await Promise.all(all)).toMatchObject(Array(4).fill({ status: 200 }));
});

test('a Redis store refuses a timeout that no command could meet', () => {
  expect(() => createRedisStore({ eval() {} }, { timeout: 0 })).toThrow('options.timeout takes a duration above 0');
});

test.each([
  ['https://api.test/?key=SECRET', 'https://api.test/…'],
  ['https://api.test?key=SECRET', 'https://api.test?…'],
  ['api.test/hooks/SECRET', 'api.test/…'],
  ['https://api.test#SECRET', 'https://api.test#…'],
  ['https://me:SECRET@api.test', '…@api.test'],
  ['https://api.test/?key=a@SECRET', '…'],
  ['https://api.test/v1', 'https://api.test/v1'],
])('the error for the origin %s shows %s', (key, shown) => {
  expect(() => createLimitedFetch({ origins: { [key]: {} } })).toThrow(`got "${shown}"`);
});

test.each(['https://me:SECRET@api.test', '/items?key=SECRET'])('no member repeats the secret in %s', (url) => {
  const { api } = stubClient();
  for (const member of [api.pause, api.status]) expect(() => member(url)).toThrow(/takes a URL(?!.*SECRET)/);
});
