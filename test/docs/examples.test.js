import { execFile } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import express from 'express';
import Koa from 'koa';
import { Registry } from 'prom-client';
import { defer, lastValueFrom, NEVER, of, retry, throwError } from 'rxjs';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { anchorOf, EXTRACTED, extractExamples, pages } from '../support/examples.js';
import { findProgram } from '../support/programs.js';
import { startServer } from '../support/servers.js';
import { checkLimiterPages } from './limiter-examples.js';
import { checkOptionPages } from './option-examples.js';
import { checkRecipePages } from './recipe-examples.js';

const API = 'https://api.example.com';
const examples = extractExamples();
const checked = [];
const nativeFetch = fetch;

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
  vi.unstubAllEnvs();
});

/** Runs an example with a fresh copy of the library. Whatever host it names, a loopback server answers. */
function example(name, check, needs) {
  checked.push(name);
  test.skipIf(needs && !findProgram(needs))(name, async () => {
    const server = await startServer(async (request, response) => {
      const { url, method } = request;
      const body = await text(request);
      const isRefused = url.includes('busy') && server.arrivals.filter((each) => each.url === url).length === 1;
      response.writeHead(isRefused ? 429 : url.includes('missing') ? 404 : 200, {
        'content-type': 'application/json',
        'retry-after': 0,
      });
      response.end(JSON.stringify(url.startsWith('/users?') ? [{ id: 2 }, { id: 1 }] : { url, method, body }));
    });
    onTestFinished(server.close);
    vi.stubGlobal('fetch', (input, init) => {
      const request = new Request(input, init);
      return nativeFetch(new Request(request.url.replace(/^https:\/\/[^/]+/, server.url), request));
    });
    vi.resetModules();
    await check({
      load: () => import(examples.get(name)),
      paths: () => server.arrivals.map(({ url }) => url),
      ...(await import('limited-fetch')),
      ...(await import('limited-fetch/limiter')),
    });
  });
}

example('README.md#limited-fetch', async ({ load, responseInfo }) => {
  const { response } = await load();
  expect([(await response.json()).url, responseInfo(response).attempts]).toEqual(['/users/octocat', 1]);
});

example('docs/reference/options.md#origins', async ({ load, paths }) => {
  const { api } = await load();
  for (const path of ['/a', '/a']) await (await api(API + path)).text();
  expect(paths()).toEqual(['/a']);
});

example('docs/frameworks/nextjs.md#in-a-server-component', async ({ load }) => {
  expect(await (await load()).loadUser('busy')).toMatchObject({ url: '/users/busy' });
});

example('docs/frameworks/nextjs.md#limit-every-request', async ({ load, paths }) => {
  (await load()).register();
  expect([(await fetch(`${API}/busy`)).status, paths()]).toEqual([200, ['/busy', '/busy']]);
});

example('docs/guides/caching.md#caching', async ({ load, paths }) => {
  const { getUser } = await load();
  for (const id of [1, 1, 2]) await (await getUser(id)).text();
  expect(paths()).toEqual(['/users/1', '/users/2']);
});

example('docs/guides/caching.md#keep-users-apart', async ({ load, paths, limitedFetch }) => {
  const { onLogIn, onLogOut } = await load();
  for (const user of ['a', 'a', 'b']) {
    onLogIn(user);
    await (await limitedFetch(`${API}/me`, { ttl: '1m' })).text();
  }
  await onLogOut();
  expect([paths().length, (await limitedFetch.cache.usage()).entries]).toEqual([2, 0]);
});

example('docs/start/lite.md#the-lite-entry', async ({ load, paths }) => {
  const { api } = await load();
  expect([(await api(`${API}/busy`)).status, paths()]).toEqual([200, ['/busy', '/busy']]);
});

example('docs/reference/client.md#options-on-the-global-fetch', async ({ load, paths, limitedFetch }) => {
  const { getItems } = await load();
  onTestFinished(limitedFetch.install());
  for (let n = 0; n < 2; n++) await (await getItems()).text();
  expect(paths()).toEqual(['/items']);
});

checkOptionPages(example);
checkRecipePages(example);
checkLimiterPages(example);

const posted = { method: 'POST', body: '{"a":1}' };

example('docs/guides/other-clients.md#ky', async ({ load, paths }) => {
  const { http } = await load();
  expect(await http.post(`${API}/busy`, { json: { a: 1 } }).json()).toMatchObject(posted);
  await expect(http(`${API}/missing`)).rejects.toMatchObject({ response: { status: 404 } });
  expect(paths()).toEqual(['/busy', '/busy', '/missing']);
});

example('docs/guides/other-clients.md#axios', async ({ load, paths }) => {
  const { http } = await load();
  expect((await http.post(`${API}/busy`, { a: 1 })).data).toMatchObject(posted);
  await expect(http(`${API}/missing`)).rejects.toMatchObject({ status: 404 });
  expect(paths()).toEqual(['/busy', '/busy', '/missing']);
});

example('docs/guides/other-clients.md#octokit', async ({ load, paths }) => {
  const { octokit } = await load();
  expect((await octokit.request('POST /busy', { a: 1 })).data).toMatchObject(posted);
  await expect(octokit.request('GET /missing')).rejects.toMatchObject({ status: 404 });
  expect(paths()).toEqual(['/busy', '/busy', '/missing']);
});

example('docs/guides/other-clients.md#tanstack-query', async ({ load, paths, limitedFetch }) => {
  const { queryClient } = await load();
  onTestFinished(() => queryClient.clear());
  const query = (...queryKey) => queryClient.fetchQuery({ queryKey });
  expect(await query('busy', 'a/b')).toMatchObject({ url: '/busy/a%2Fb' });
  await expect(query('missing')).rejects.toThrow('HTTP 404');
  limitedFetch.pause();
  query('cancelled').catch(() => {});
  await expect.poll(() => limitedFetch.status(API).queued).toBe(1);
  await queryClient.cancelQueries();
  expect([limitedFetch.status(API).queued, paths().length]).toEqual([0, 3]);
});

example('docs/guides/migrating.md#rxjs', async ({ load, createLimiter }) => {
  const { limitWith } = await load();
  vi.useFakeTimers({ now: 0 });
  const limiter = createLimiter({ rate: { limit: 1, per: '1s' }, concurrency: 1 });
  const times = [];
  const flaky = defer(() => (times.push(Date.now()) < 3 ? throwError(() => 'again') : of('done')));
  const result = lastValueFrom(flaky.pipe(limitWith(limiter), retry(3)));
  await vi.advanceTimersByTimeAsync(5000);
  expect([await result, times]).toEqual(['done', [0, 1000, 2000]]);

  const [running, waiting] = [NEVER, flaky].map((source) => source.pipe(limitWith(limiter)).subscribe());
  await vi.advanceTimersByTimeAsync(5000);
  expect(limiter.status()).toMatchObject({ running: 1, queued: 1 });
  waiting.unsubscribe();
  running.unsubscribe();
  await limiter.idle();
  expect(times).toHaveLength(3);
});

const servers = {
  express: (middleware, handle) =>
    express().use(middleware, ({ url }, response) => handle(url).then(() => response.end())),
  koa: (middleware, handle) =>
    new Koa()
      .use(middleware)
      .use((context) => handle(context.url).then(() => Object.assign(context, { body: '' })))
      .callback(),
};

for (const [name, createApp] of Object.entries(servers)) {
  example(`docs/guides/servers.md#shed-load-in-${name}`, async ({ load, createLimiter }) => {
    const limiter = createLimiter({ concurrency: 1, maxQueue: 1 });
    const handling = new Map();
    const handle = (path) => new Promise((finish) => handling.set(path, finish));
    const server = await startServer(createApp((await load()).shedLoad(limiter), handle));
    onTestFinished(server.close);
    const get = (path, signal) => nativeFetch(server.url + path, { signal }).then(({ status }) => status, String);
    const reaches = (status) => expect.poll(() => limiter.status()).toMatchObject(status);

    const first = get('/first');
    await reaches({ running: 1 });
    const leaving = new AbortController();
    get('/leaves', leaving.signal);
    await reaches({ queued: 1 });
    expect(await get('/shed')).toBe(503);
    leaving.abort();
    await reaches({ queued: 0 });
    const last = get('/last');
    await reaches({ running: 1, queued: 1 });
    handling.get('/first')();
    await reaches({ running: 1, queued: 0 });
    handling.get('/last')();
    await limiter.idle();
    expect([await first, await last, [...handling.keys()]]).toEqual([200, 200, ['/first', '/last']]);
  });
}

example('docs/reference/client.md#count-them-with-prom-client', async ({ load, limitedFetch, createLimiter }) => {
  const { addMetrics } = await load();
  const limiter = createLimiter();
  const calls = [
    [limitedFetch, (signal) => limitedFetch(API, { signal, method: 'POST' })],
    [limiter, (signal) => limiter.schedule(() => {}, { signal })],
  ];
  for (const [source, call] of calls) {
    const registry = new Registry();
    addMetrics(source, registry);
    source.pause();
    const controller = new AbortController();
    const results = Promise.allSettled([call(), call(), call(controller.signal)]);
    expect(await registry.metrics()).toContain('\nlimited_queued 3\n');
    controller.abort();
    source.resume();
    await results;
    expect((await registry.metrics()).split('\n')).toEqual(
      expect.arrayContaining([
        'limited_queued 0',
        'limited_wait_seconds_count 3',
        'limited_calls_total{result="resolved"} 2',
        'limited_calls_total{result="rejected"} 1',
      ]),
    );
  }
});

example('docs/guides/migrating.md#callback-code', async ({ load, createLimiter }) => {
  const { limitCallbacks } = await load();
  vi.useFakeTimers({ now: 0 });
  const parse = limitCallbacks(createLimiter({ concurrency: 1 }), (json, done) =>
    setTimeout(done, 10, null, JSON.parse(json)),
  );
  const seen = [];
  for (const json of ['1', '{', '3']) parse(json, (error, value) => seen.push(`${Date.now()} ${error?.name ?? value}`));
  await vi.advanceTimersByTimeAsync(100);
  expect(seen).toEqual(['10 1', '10 SyntaxError', '20 3']);
});

test('every example has a test, here or in a file of its own', () => {
  const hasOwnFile = (name) => /guides\/(testing|devtools)|#(watch|why-is-my-call-waiting)$/.test(name);
  expect(checked.toSorted()).toEqual([...examples.keys()].filter((name) => !hasOwnFile(name)).sort());
});

test('the examples type-check, and so do the promises made about types', async () => {
  const project = join(EXTRACTED, 'tsconfig.json');
  const compilerOptions = { types: ['node'] };
  writeFileSync(
    project,
    JSON.stringify({ extends: '../../../tsconfig.json', compilerOptions, include: ['.', '../types.ts'] }),
  );
  const output = await new Promise((resolve) =>
    execFile('npx', ['tsc', '-p', project], (error, stdout) => resolve(stdout || error)),
  );
  expect(output).toBeNull();
});

test.each(pages)('the links in %s lead somewhere', (page) => {
  const broken = [...readFileSync(page, 'utf8').matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].filter(
    ([, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      if (!existsSync(path)) return true;
      return (
        anchor && ![...readFileSync(path, 'utf8').matchAll(/^#+ (.*)$/gm)].some(([, text]) => anchorOf(text) === anchor)
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
