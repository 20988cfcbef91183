import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { describeInBrowsers } from '../support/browser.js';
import { excess, setUpTabs } from '../support/cross-origin.js';

describeInBrowsers('the script-tag build', (browser) => {
  async function setUp(answer = (_, response) => response.end('ok')) {
    const { open, server, site } = await setUpTabs(browser, answer);
    return { tab: await open(), server, site };
  }

  test('15 calls at 5 a second never put 6 arrivals in one second', async () => {
    const { tab, server } = await setUp();
    await tab.evaluate(async (url) => {
      const api = limitedFetch.createLimitedFetch({ rate: { limit: 5, per: '1s' } });
      await Promise.all(Array.from({ length: 15 }, (_, n) => api(`${url}/${n}`)));
    }, server.url);
    expect([server.arrivals.length, excess(server, 5)]).toEqual([15, []]);
  });

  test('a ttl response is served after a reload with no request', async () => {
    const { tab, server } = await setUp();
    const read = async (url) => {
      const response = await limitedFetch(url, { ttl: '10m' });
      return [await response.text(), limitedFetch.responseInfo(response).source];
    };
    expect(await tab.evaluate(read, server.url)).toEqual(['ok', 'network']);
    await tab.waitForFunction(async () => (await limitedFetch.cache.usage()).entries === 1);
    await tab.reload();
    expect(await tab.evaluate(read, server.url)).toEqual(['ok', 'cache']);
    expect(server.arrivals).toHaveLength(1);
  });

  test('a 429 with Retry-After: 2 ends in a 200 no sooner than 2 s later', async () => {
    const { tab, server } = await setUp((_, response, n) =>
      response.writeHead(n > 1 ? 200 : 429, { 'retry-after': 2 }).end(),
    );
    expect(await tab.evaluate(async (url) => (await limitedFetch(url)).status, server.url)).toBe(200);
    expect(server.arrivals).toHaveLength(2);
    expect(server.arrivals[1].at - server.arrivals[0].at).toBeGreaterThanOrEqual(2000);
  });

  test('text, Blob and FormData bodies are sent again whole after a 429', async () => {
    const bodies = [];
    const { tab, server } = await setUp(async (request, response) => {
      const copy = new Response(await buffer(request), { headers: request.headers });
      bodies.push(request.url === '/2' ? (await copy.formData()).get('field') : await copy.text());
      response.writeHead(bodies.length % 2 ? 429 : 200, { 'retry-after': 0 }).end();
    });
    await tab.evaluate(async (url) => {
      const form = new FormData();
      form.set('field', 'form');
      for (const [n, body] of ['text', new Blob(['blob']), form].entries()) {
        await limitedFetch(new Request(`${url}/${n}`, { method: 'PUT', body }));
      }
    }, server.url);
    expect(bodies).toEqual(['text', 'text', 'blob', 'blob', 'form', 'form']);
  });

  test('it works as the global fetch, with a relative URL, and in a worker', async () => {
    const { tab, server, site } = await setUp();
    const results = await tab.evaluate(async (url) => {
      globalThis.fetch = limitedFetch;
      const source = `importScripts('${location.origin}/limited-fetch.js');
          limitedFetch('${url}').then((response) => response.text()).then(postMessage);`;
      const worker = new Worker(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })));
      const message = new Promise((resolve) => worker.addEventListener('message', resolve));
      return [(await fetch('relative')).url, (await message).data];
    }, server.url);
    expect(results).toEqual([`${site.url}/relative`, 'ok']);
    expect(site.arrivals.filter(({ url }) => url === '/relative')).toHaveLength(1);
  });
});
