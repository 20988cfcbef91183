import { createLimitedFetch } from 'limited-fetch';
import { expect, test } from 'vitest';
import { API, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const perSecond = (limit) => ({ rate: { limit, per: '1s' } });

test.each([
  [{ concurency: 2 }, /options takes .*concurrency.*got "concurency"/],
  [{ ttl: '5 months' }, /options.ttl takes milliseconds.*got "5 months"/],
  [{ rate: { limit: 0, per: '1s' } }, /options.rate.limit takes a number above 0; got 0/],
  [{ rate: { limit: 1 } }, /options.rate.per takes/],
  [{ origins: { 'api.test': {} } }, /options.origins takes keys such as/],
])('a wrong option is named at creation: %j', (options, message) => {
  expect(() => createLimitedFetch(options)).toThrow(TypeError);
  expect(() => createLimitedFetch(options)).toThrow(message);
});

test('arguments are copied at call time, and every init field reaches the transport', async () => {
  const { api, call, sent } = stubClient(perSecond(1));
  call();
  const url = new URL('/before', API);
  const init = { method: 'POST', body: new URLSearchParams('a=1'), headers: { x: '1' }, redirect: 'error', next: 7 };
  api(url, init);
  url.pathname = '/after';
  init.body.set('a', '2');
  init.headers.x = '2';
  await tick(1000);
  const { request, path, init: given } = sent.find((each) => each.request.method === 'POST');
  expect([path, await request.text(), request.headers.get('x'), request.redirect, given.next]).toEqual([
    '/before',
    'a=1',
    '1',
    'error',
    7,
  ]);
});

test('data: and blob: URLs pass straight through, even while paused', async () => {
  const api = createLimitedFetch({ name: 'passing' });
  api.pause();
  expect(await (await api('data:,hello')).text()).toBe('hello');
  expect(await (await api(URL.createObjectURL(new Blob(['blob'])))).text()).toBe('blob');
});
