// @vitest-environment jsdom
// React Native's globals are these two polyfills, over XMLHttpRequest. Its signals have no reason or throwIfAborted.
// It lacks FinalizationRegistry and structuredClone.
import { AbortController, AbortSignal } from 'abort-controller';
import { createLimitedFetch } from 'limited-fetch';
import { createLimiter } from 'limited-fetch/limiter';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { allowCors, startServer } from '../support/servers.js';

let server;
/** The polyfill gives effect to `cache: 'no-cache'` by adding the time to the query. */
const pathOf = ({ url }) => url.replace(/\?_=\d+$/, '');
const countOf = (path) => server.arrivals.filter((arrival) => pathOf(arrival) === path).length;
const nameOfError = (promise) => promise.catch((error) => error?.name);

beforeAll(async () => {
  const { fetch, Headers, Request, Response } = await import('whatwg-fetch');
  const globals = { AbortController, AbortSignal, fetch, Headers, Request, Response };
  Object.assign(globals, { FinalizationRegistry: undefined, structuredClone: undefined });
  for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value);
  server = await startServer((request, response) => {
    const url = pathOf(request);
    allowCors(response, 'retry-after');
    if (url.startsWith('/busy') && countOf(url) === 1) response.writeHead(429, { 'retry-after': 0.01 }).end();
    else if (url === '/broken') response.writeHead(503).end();
    else if (!url.startsWith('/hung')) response.end(url);
  });
});
afterAll(() => {
  vi.unstubAllGlobals();
  return server.close();
});

test.each([
  ['/busy/plain', {}],
  ['/busy/signal', { signal: new AbortController().signal }],
  ['/busy/ttl', { signal: new AbortController().signal, ttl: '1m', timeout: '1m' }],
  ['/busy/write', { signal: new AbortController().signal, method: 'POST', body: 'a' }],
])('%s is served after a refusal', async (path, init) => {
  const api = createLimitedFetch({ name: path });
  expect(await (await api(server.url + path, init)).text()).toBe(path);
  expect(await (await api(new Request(server.url + path, init))).text()).toBe(path);
});

test('a call that was aborted beforehand fails as it does with fetch', async () => {
  const controller = new AbortController();
  controller.abort();
  const calls = [fetch, createLimitedFetch()].map((send) => send(server.url, { signal: controller.signal }));
  expect(await Promise.all(calls.map(nameOfError))).toEqual(['AbortError', 'AbortError']);
});

test.each([
  ['queued', '/hung/queued', 'GET'],
  ['queued', '/hung/queued', 'POST'],
  ['sent', '/hung/sent', 'GET'],
  ['sent', '/hung/sent', 'POST'],
  ['retried', '/broken', 'GET'],
])('an abort once it is %s fails %s by %s with an AbortError', async (event, path, method) => {
  const api = createLimitedFetch({ name: `${event} ${method}` });
  if (event === 'queued') api.pause();
  const controller = new AbortController();
  api.on(event, () => setTimeout(() => controller.abort()));
  expect(await nameOfError(api(server.url + path, { method, signal: controller.signal }))).toBe('AbortError');
});

test('a timeout is a TimeoutError', async () => {
  const api = createLimitedFetch({ name: 'timeout', timeout: 20, retries: 0 });
  expect(await nameOfError(api(`${server.url}/hung`, { signal: new AbortController().signal }))).toBe('TimeoutError');
});

test('a limiter runs a job with such a signal, and fails it on an abort or a timeout', async () => {
  const limiter = createLimiter({ concurrency: 1 });
  const controller = new AbortController();
  const { signal } = controller;
  const hang = () => new Promise(() => {});
  expect(await limiter.schedule(() => 'ran', { signal })).toBe('ran');
  expect(await nameOfError(createLimiter().schedule(hang, { signal, timeout: 1 }))).toBe('TimeoutError');
  const jobs = [hang, hang].map((job) => nameOfError(limiter.schedule(job, { signal })));
  controller.abort();
  expect(await Promise.all(jobs)).toEqual(['AbortError', 'AbortError']);
});
