import { text } from 'node:stream/consumers';
import { describe, expect, test, vi } from 'vitest';
import { API_SETS } from '../support/api-sets.js';
import { describeInBrowsers } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';
import { ENTRIES } from '../support/servers.js';

/** Each server's unfinished response. A cut that came with the head would fail the call, so the page asks for it. */
const toCut = new Map();

async function answer(request, response) {
  const [, route, status] = request.url.split(/[/?]/);
  const body = (await text(request)).replace(/^--.*/gm, '');
  if (route === 'redirect') response.writeHead(status, { location: '/status/200' }).end();
  else if (route === 'form')
    response.writeHead(200, { 'content-type': 'application/x-www-form-urlencoded' }).end('a=%C3%A9');
  else if (route === 'endless') response.write('begun');
  else if (route === 'part') {
    toCut.set(request.headers.host, response);
    response.writeHead(200, { 'content-length': 99 }).write('part');
  } else if (route === 'cut') {
    toCut.get(request.headers.host).destroy();
    response.end();
  } else
    response
      .writeHead(status, { 'x-method': request.method })
      .end(`${request.method} ${request.headers['x-own']} ${body}`);
}

/** Runs in the page. Each row goes twice, so that the second can be a hit. */
async function runTable(client, url) {
  const ttl = '1m';
  const form = new FormData();
  form.set('a', new File(['file'], 'a.txt'));
  const ok = `${url}/status/200`;
  const rows = [
    ...[200, 204, 206, 304, 400, 404, 500, 999].map((status) => () => [`${url}/status/${status}`, { ttl }]),
    ...['HEAD', 'DELETE', 'patch', 'TRACE'].map((method) => () => [ok, { method, ttl }]),
    ...['text', new Blob(['blob']), form, new URLSearchParams('a=1'), new Uint8Array([65])].flatMap((body) =>
      [{}, { ttl }].map((init) => () => [ok, { ...init, method: 'POST', body }]),
    ),
    ...['follow', 'manual', 'error'].map((redirect) => () => [`${url}/redirect/302`, { redirect, ttl, retries: 0 }]),
    ...[303, 307].map((status) => () => [`${url}/redirect/${status}`, { method: 'POST', body: 'again' }]),
    ...['no-cors', 'same-origin', 'navigate'].map((mode) => () => [ok, { mode, ttl, retries: 0 }]),
    ...[{ body: 'x' }, { headers: { 'bad name': 1 } }, { signal: {} }, { cache: 'only-if-cached' }, null, 7].map(
      (init) => () => [ok, init],
    ),
    () => [new URL(`${ok}?q#fragment`), { ttl, headers: { 'x-own': 'kept' } }],
    () => [new Request(ok, { method: 'PUT', body: 'request' })],
    () => [ok, new Request(url, { headers: { 'x-own': 'from a Request' } })],
    () => [ok, { ttl, headers: { range: 'bytes=0-1' } }],
    () => [ok, { integrity: `sha256-${'A'.repeat(43)}=`, retries: 0 }],
    () => [ok, { signal: AbortSignal.abort(new RangeError()) }],
    () => [`${url}/part`, { ttl, cutsBody: true }],
    () => ['http://'],
    () => ['data:,hello'],
    ...[ok, `${url}/endless`].flatMap((target) =>
      [{ ttl }, {}].map((init) => () => [`${target}?${init.ttl}`, { ...init, abortsBody: true }]),
    ),
  ];
  const describe = async (response) => {
    const { status, statusText, ok, type, url, redirected, headers, body } = response;
    const locked = await (async () => headers.set('a', 'b'))().catch(({ name }) => name);
    const content = await response.text().catch(({ name }) => name);
    return {
      status,
      statusText,
      ok,
      type,
      url,
      redirected,
      locked,
      hasBody: !!body,
      method: headers.get('x-method'),
      content,
    };
  };
  const results = [];
  for (const row of rows.flatMap((row) => [row, row])) {
    const [input, init] = row();
    const controller = new AbortController();
    if (init?.abortsBody) init.signal = controller.signal;
    const result = window[client](input, init).then(async (response) => {
      controller.abort();
      if (init?.cutsBody) fetch(`${url}/cut`, { method: 'POST' });
      return Promise.all((init?.abortsBody ? [response] : [response.clone(), response]).map(describe));
    });
    results.push(await result.catch(({ name }) => name));
  }
  return results;
}

/** Runs in the page. Reads a body in every way: passed on, on its way to the cache, merged, and from the cache. */
async function readEveryWay(client, url) {
  const readers = {
    text: (response) => response.text(),
    json: (response) => response.json().catch(({ name }) => name),
    arrayBuffer: async (response) => (await response.arrayBuffer()).byteLength,
    blob: (response) => response.blob().then(({ type, size }) => [type, size]),
    formData: async (response) => [...(await response.formData())],
    stream: async ({ body }) => (await body.getReader().read()).value.length,
    clone: (response) =>
      response
        .clone()
        .blob()
        .then(({ type, size }) => [type, size]),
    twice: (response) => response.text().then(() => response.text()),
    cacheApi: async (response) => {
      const cache = await caches.open('test');
      await cache.put(url, response);
      return (await cache.match(url)).text();
    },
  };
  const results = {};
  for (const [name, read] of Object.entries(readers)) {
    for (const signal of [undefined, new AbortController().signal]) {
      const key = `${name}-${signal ? 'signal' : 'plain'}`;
      const call = (ttl) => window[client](`${url}/form?${key}`, { ttl, signal }).then(read).catch(String);
      results[key] = [await call(), ...(await Promise.all([call(), call()])), await call('1m'), await call('1m')];
    }
  }
  return results;
}

/** Runs in the page. Aborts before and during `text()`, on each path that a body can take. */
async function abortBodies(url) {
  const results = [];
  for (const init of [{}, { ttl: '1m' }, { timeout: '1m' }, { method: 'PUT' }, { method: 'PUT', timeout: '1m' }]) {
    for (const isReading of [false, true]) {
      const controller = new AbortController();
      const response = await limitedFetch(`${url}/endless`, { ...init, signal: controller.signal });
      const reading = isReading && response.text();
      await new Promise((resolve) => setTimeout(resolve, 10));
      controller.abort(new RangeError());
      results.push(await (reading || response.text()).catch(({ name }) => name));
    }
  }
  return results;
}

describeInBrowsers('fidelity', (browser) => {
  describe.concurrent.each(API_SETS)('%s', (_, prepare) => {
    test.each(Object.keys(ENTRIES))('%s: a table of requests gives the same results as native fetch', async (entry) => {
      const { open, url } = await setUpTabs(browser, answer, entry);
      const tab = await open(prepare);
      const native = await tab.evaluate(runTable, 'fetch', url);
      expect(native[0][0]).toMatchObject({ status: 200, type: 'cors' });
      expect(await tab.evaluate(runTable, 'limitedFetch', url)).toEqual(native);
    });

    test.each(Object.keys(ENTRIES))('%s: a body reads as a fetched one does', async (entry) => {
      const { open, url } = await setUpTabs(browser, answer, entry);
      const tab = await open(prepare);
      const native = await tab.evaluate(readEveryWay, 'fetch', url);
      expect(native['formData-plain'][0]).toEqual([['a', 'é']]);
      expect(await tab.evaluate(readEveryWay, 'limitedFetch', url)).toEqual(native);
    });

    test('an abort fails a body with its reason', async () => {
      const { open, url } = await setUpTabs(browser, answer);
      const tab = await open(prepare);
      // The standard's result. WebKit's own fetch gives an AbortError whatever the reason.
      expect(await tab.evaluate(abortBodies, url)).toEqual(Array(10).fill('RangeError'));
    });

    test('a stale entry is refreshed in the background, and a write invalidates it', async () => {
      let version = 0;
      const { open, url } = await setUpTabs(browser, ({ method }, response) =>
        method === 'POST' ? response.setHeader('location', 'http://').end('written') : response.end(`v${++version}`),
      );
      const tab = await open(prepare);
      const stale = { ttl: 0, staleWhileRevalidate: '1m' };
      expect([await read(tab, url, stale), await read(tab, url, stale)]).toEqual(['network v1', 'stale v1']);
      await vi.waitFor(async () => expect(await read(tab, url, { ttl: '1m' })).toBe('cache v2'), 10_000);
      expect([await read(tab, url, { method: 'POST' }), await read(tab, url, { ttl: '1m' })]).toEqual([
        'network written',
        'network v3',
      ]);
    });
  });

  test('revalidation across origins causes no preflight', async () => {
    const { open, server, url } = await setUpTabs(browser, ({ headers }, response) =>
      response
        .writeHead(headers['if-none-match'] ? 304 : 200, { etag: '"1"', 'cache-control': 'max-age=600' })
        .end('body'),
    );
    const tab = await open();
    expect([await read(tab, url, { ttl: '1m' }), await read(tab, url, { ttl: 0 })]).toEqual([
      'network body',
      'network body',
    ]);
    expect(server.arrivals.map(({ method, headers }) => `${method} ${headers['if-none-match']}`)).toEqual([
      'GET undefined',
      // WebKit sends no validator of its own here.
      browser.name === 'webkit' ? 'GET undefined' : 'GET "1"',
    ]);
  });

  test("the browser's own cache brings back neither invalidated data nor another identity's", async () => {
    const { open, url } = await setUpTabs(browser, (_, response, n) =>
      response.setHeader('cache-control', 'max-age=3600').end(`v${n}`),
    );
    const tab = await open();
    expect(await read(tab, url)).toBe('network v1');
    await tab.evaluate((url) => limitedFetch.cache.delete(url), url);
    await tab.reload();
    expect([await read(tab, url), await read(tab, url, { cacheScope: 'other' })]).toEqual(['network v2', 'network v3']);
  });

  test('an unbound window.fetch works as the transport of a client installed in its place', async () => {
    const { open, server, url } = await setUpTabs(browser);
    const status = await (await open()).evaluate(async (url) => {
      window.fetch = limitedFetch.createLimitedFetch({ fetch: window.fetch });
      return (await fetch(url)).status;
    }, url);
    expect([status, server.arrivals.length]).toEqual([200, 1]);
  });
});
