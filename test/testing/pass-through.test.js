import { createLimitedFetch, limitedFetch } from 'limited-fetch';
import { passThrough, resetAll } from 'limited-fetch/testing';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';

const answer = { ok: true, json: async () => 1 };
let mock;
let undo;

beforeEach(() => {
  mock = vi.fn(async () => answer);
  vi.stubGlobal('fetch', mock);
  undo = passThrough();
});
afterEach(() => {
  undo();
  vi.unstubAllGlobals();
});

test('the mock gets the very arguments at once, and the caller its very answer', async () => {
  const init = { ttl: 'nonsense', headers: {} };
  const calls = [limitedFetch('/a'), limitedFetch('/a'), createLimitedFetch({ concurrency: 1 })('/b', init)];
  expect(mock.mock.calls).toStrictEqual([['/a'], ['/a'], ['/b', init]]);
  expect(mock.mock.calls[2][1]).toBe(init);
  for (const each of await Promise.all(calls)) expect(each).toBe(answer);
});

test('it follows the global fetch, errors included', async () => {
  const error = new TypeError('offline');
  vi.stubGlobal('fetch', () => Promise.reject(error));
  await expect(limitedFetch('/a')).rejects.toBe(error);
});

test('it reaches another copy of the library, and outlasts resetAll', async () => {
  vi.resetModules();
  await resetAll();
  expect(await (await import('limited-fetch')).limitedFetch('/a')).toBe(answer);
});

test('many identical calls all reach the mock', async () => {
  await Promise.all(Array.from({ length: 500 }, () => limitedFetch('/a')));
  for (let n = 0; n < 500; n++) await limitedFetch('/a');
  expect(mock).toHaveBeenCalledTimes(1000);
});

const wrap = (inner) => vi.stubGlobal('fetch', (...args) => inner(...args));
const wrapSlowly = (inner) => vi.stubGlobal('fetch', async (...args) => inner(...(await args)));

test.each([
  ['installed', (api) => api.install()],
  ['installed under a slow wrapper', (api) => [api.install(), wrapSlowly(fetch)]],
  ['assigned', (api) => vi.stubGlobal('fetch', api)],
  ['assigned under a wrapper', wrap],
])('a client that is the global fetch, %s, goes to the one beneath', async (_, makeGlobal) => {
  const api = createLimitedFetch();
  makeGlobal(api);
  await fetch('/a');
  await api('/b');
  expect(mock.mock.calls).toStrictEqual([['/a'], ['/b']]);
});

test('a circle that it cannot see ends in an error that names the cure', async () => {
  wrapSlowly(createLimitedFetch());
  await expect(fetch('/a')).rejects.toThrow('Use install()');
});

test('the undo brings the real behaviour back', async () => {
  undo();
  await expect(limitedFetch('https://api.test')).rejects.toThrow('gave no Response');
});
