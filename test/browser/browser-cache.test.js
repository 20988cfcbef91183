import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { describeInBrowsers } from '../support/browser.js';
import { startServer, startSite } from '../support/servers.js';

const FRESH = { 'cache-control': 'max-age=600' };

/** Runs in the page. A step is `[path, init]`, or an address to move the page to. */
async function readInTurn(client, prefix, steps) {
  const texts = [];
  for (const step of steps) {
    if (typeof step === 'string') history.pushState(null, '', step);
    else texts.push(await window[client](prefix + step[0], step[1]).then((response) => response.text(), String));
  }
  return texts;
}

describeInBrowsers("beside the browser's own cache", (browser) => {
  /** A page whose origin is also the API. `play` gives the bodies of the steps, and how many requests they made. */
  async function setUp(answer) {
    const site = await startSite();
    const script = await (await fetch(`${site.url}/limited-fetch.js`)).text();
    const server = await startServer((request, response) => {
      if (request.url.startsWith('/api/')) return answer(request, response);
      response.setHeader('content-type', 'text/html');
      response.end(`<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script>${script}</script>`);
    });
    onTestFinished(() => Promise.all([site.close(), server.close()]));
    const tab = await browser.openTab(await browser.newContext(), server);
    async function play(client, steps) {
      const before = server.arrivals.length;
      const texts = await tab.evaluate(readInTurn, client, `/api/${client}`, steps);
      return { texts, requests: server.arrivals.length - before };
    }
    return { tab, server, play };
  }

  test('it makes no more requests than fetch for a 301, Vary: Cookie, tracing headers or only-if-cached', async () => {
    const { play } = await setUp(({ url }, response) => {
      if (url.endsWith('/moved')) response.writeHead(301, { ...FRESH, location: 'target' }).end();
      else
        response
          .writeHead(200, { ...FRESH, etag: '"1"', ...(url.endsWith('/cookie') && { vary: 'Cookie' }) })
          .end('ok');
    });
    const thrice = (step) => [1, 2, 3].map(step);
    for (const [steps, requests] of [
      [thrice(() => ['/moved', { headers: { accept: 'text/plain' } }]), 2],
      [thrice(() => ['/cookie']), 1],
      [thrice((n) => ['/traced', { headers: { traceparent: `${n}`, 'x-request-id': `${n}` } }]), 1],
      [[['/plain'], ['/plain', { cache: 'only-if-cached', mode: 'same-origin' }]], 1],
    ]) {
      const native = await play('fetch', steps);
      expect(native.texts).toEqual(steps.map(() => 'ok'));
      expect(native.requests).toBeGreaterThanOrEqual(requests);
      const limited = await play('limitedFetch', steps);
      expect([steps[0], limited.texts]).toEqual([steps[0], native.texts]);
      expect(limited.requests, steps[0][0]).toBeLessThanOrEqual(native.requests);
    }
  });

  test('under Vary: Referer, a call gets the answer for its own referrer and page', async () => {
    const { play, server } = await setUp(({ headers }, response) =>
      response.writeHead(200, { ...FRESH, vary: 'Referer' }).end(headers.referer ?? 'none'),
    );
    const steps = ['/a', ['/'], ['/', { referrerPolicy: 'no-referrer' }], '/b', ['/']];
    for (const client of ['fetch', 'limitedFetch']) {
      expect((await play(client, steps)).texts).toEqual([`${server.url}/a`, 'none', `${server.url}/b`]);
    }
  });

  test("the browser's copy is still checked for another header, identity or ttl", async () => {
    const { play, tab } = await setUp(({ headers }, response) =>
      response.writeHead(200, FRESH).end(headers['x-tenant'] ?? headers.authorization ?? 'nobody'),
    );
    await tab.evaluate(() => limitedFetch.configure({ maxEntryBytes: 0 }));
    const tenants = ['a', 'b'].map((tenant) => ['/tenant', { headers: { 'x-tenant': tenant } }]);
    const steps = [...tenants, ['/ttl'], ['/ttl', { ttl: 0 }], ['/me', { headers: { authorization: 'ann' } }]];
    expect(await play('limitedFetch', steps)).toEqual({ texts: ['a', 'b', 'nobody', 'nobody', 'ann'], requests: 5 });
    await tab.evaluate(() => limitedFetch.cache.usage());
    await tab.reload();
    expect((await play('limitedFetch', [['/me']])).texts).toEqual(['nobody']);
  });

  test('calls made together make one request, though each waits for IndexedDB first', async () => {
    const { tab, server } = await setUp((_, response) => response.setHeader('cache-control', 'no-cache').end('ok'));
    await tab.evaluate(() => Promise.all(Array.from({ length: 20 }, () => limitedFetch('/api/rows'))).then(() => {}));
    expect(server.arrivals.filter(({ url }) => url === '/api/rows')).toHaveLength(1);
  });

  test('a keepalive call reaches the transport in its own task, even one that may be cached', async () => {
    const { tab } = await setUp();
    const sent = await tab.evaluate(async () => {
      const methods = [];
      const fetch = async ({ method }) => new Response(methods.push(method));
      const api = limitedFetch.createLimitedFetch({ fetch });
      api('/api/read', { keepalive: true, ttl: '1m' });
      api('/api/write', { keepalive: true, ttl: '1m', method: 'POST', body: 'bye' });
      for (let microtasks = 0; microtasks < 100; microtasks++) await null;
      return [...methods].sort();
    });
    expect(sent).toEqual(['GET', 'POST']);
  });

  test('a Request with a body of text is retried, and one with a stream is not', async () => {
    const { tab } = await setUp(async (request, response) => response.end(await text(request)));
    const attempts = await tab.evaluate(async () => {
      const fetch = async () => new Response(null, { status: 429, headers: { 'retry-after': 0 } });
      const api = limitedFetch.createLimitedFetch({ fetch, retries: 1 });
      const count = async (body) =>
        limitedFetch.responseInfo(await api(new Request('/api/', { method: 'PUT', body, duplex: 'half' }))).attempts;
      return [await count('text'), await count(new Blob(['stream']).stream())];
    });
    // The other browsers cannot send a stream.
    expect(browser.name === 'chromium' ? attempts : [attempts[0], 1]).toEqual([2, 1]);
  });
});
