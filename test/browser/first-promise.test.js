// An app that works with fetch still works. Every test here runs against both entries.
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { describeInBrowsers } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';
import { ENTRIES } from '../support/servers.js';

/** Each runs in the page, and makes the client the global `fetch` in its own way. */
const WRAPPERS = {
  alone: () => {},
  'under a wrapper that spreads the init': () => {
    const inner = fetch;
    window.fetch = async (input, init) =>
      inner(await input, { ...init, headers: { ...init?.headers, 'x-added': '1' } });
  },
  'under a wrapper that makes a new Request later': () => {
    const inner = fetch;
    window.fetch = async (input, init) => inner(await new Request(input, init));
  },
};

describeInBrowsers('the first promise', (browser) => {
  describe.concurrent.each(Object.keys(ENTRIES))('%s', (entry) => {
    async function setUp(answer) {
      const { open, server, url } = await setUpTabs(browser, answer, entry);
      const sent = (method) => server.arrivals.filter((each) => each.method === method);
      return { tab: await open(), url, sent };
    }

    test('no write is made twice, unless it was itself refused', async () => {
      const { tab, url, sent } = await setUp(({ url }, response) => {
        if (url === '/redirected') response.writeHead(303, { location: '/receipt' }).end();
        else if (url === '/failed') response.writeHead(502).end();
        else if (url === '/hidden') response.removeHeader('access-control-allow-origin') ?? response.end();
        else response.writeHead(sent('POST').at(-2)?.url === url ? 200 : 429, { 'retry-after': 0 }).end();
      });
      const paths = ['/redirected', '/failed', '/hidden', '/refused'];
      const endings = await tab.evaluate(
        async (url, paths) => {
          const results = [];
          for (const path of paths) {
            results.push(
              await limitedFetch(url + path, { method: 'POST', body: 'a' }).then(
                ({ status }) => status,
                ({ name }) => name,
              ),
            );
          }
          return results;
        },
        url,
        paths,
      );
      expect([endings, sent('POST').map(({ url }) => url)]).toEqual([
        [429, 502, 'TypeError', 200],
        [...paths, '/refused'],
      ]);
    });

    test.each([429, 502])('a write that met a %i never lands after a later one', async (status) => {
      const landed = [];
      const { tab, url, sent } = await setUp(async (request, response) => {
        if (request.method === 'GET') return response.end(`${sent('PUT').length}`);
        const body = await text(request);
        if (sent('PUT').length === 1) return response.writeHead(status, { 'retry-after': 1 }).end();
        landed.push(body);
        response.end();
      });
      await tab.evaluate(async (url) => {
        const old = limitedFetch(url, { method: 'PUT', body: 'old' });
        while ((await (await fetch(url)).text()) === '0');
        await Promise.all([old, limitedFetch(url, { method: 'PUT', body: 'new' })]);
      }, url);
      expect(landed.at(-1)).toBe('new');
    });

    test("no user gets another's answer, from this cache or the browser's", async () => {
      let count = 0;
      const { tab, url } = await setUp((_, response) =>
        response.setHeader('cache-control', 'max-age=600').end(`v${++count}`),
      );
      const texts = await tab.evaluate(async (url) => {
        const users = [{ headers: { authorization: 'a' } }, { headers: { 'x-api-key': 'b' } }, { cacheScope: 'c' }];
        const results = [];
        for (const init of [...users, ...users])
          results.push(await (await limitedFetch(url, { ...init, ttl: '1m' })).text());
        return results;
      }, url);
      expect(texts).toEqual(['v1', 'v2', 'v3', 'v1', 'v2', 'v3']);
    });

    test('a waiting write is not sent once its user has signed out', async () => {
      const { tab, url, sent } = await setUp();
      const isRejected = await tab.evaluate(async (url) => {
        limitedFetch.configure({ cacheScope: 'ann', rate: { limit: 1, per: '1h' } });
        await limitedFetch(url);
        const write = limitedFetch(url, { method: 'POST', credentials: 'include' });
        await new Promise((resolve) => limitedFetch.on?.('waiting', resolve) ?? setTimeout(resolve, 100));
        limitedFetch.configure({ cacheScope: 'bob', rate: [] });
        return write.then(
          () => false,
          ({ message }) => message.includes('cacheScope'),
        );
      }, url);
      expect([isRejected, sent('POST')]).toEqual([true, []]);
    });

    test('an abort ends a wait for a rate or for Retry-After, with its reason', async () => {
      const { tab, url, sent } = await setUp((_, response) => response.writeHead(429, { 'retry-after': 100 }).end());
      const names = await tab.evaluate(async (url) => {
        const controller = new AbortController();
        let calls;
        await new Promise((onAnswer) => {
          const api = limitedFetch.createLimitedFetch({
            rate: { limit: 1, per: '1h' },
            fetch: (...args) => fetch(...args).finally(onAnswer),
          });
          calls = ['/a', '/b'].map((path) => api(url + path, { signal: controller.signal }).catch(({ name }) => name));
        });
        setTimeout(() => controller.abort(new RangeError()), 50);
        return Promise.all(calls);
      }, url);
      expect([names, sent('GET').length]).toEqual([['RangeError', 'RangeError'], 1]);
    });

    test('long polls do not starve another call', async () => {
      const { tab, url } = await setUp();
      const answer = await tab.evaluate(async (url) => {
        // Over HTTP/1.1 six polls would take all of the browser's own connections.
        const api = limitedFetch.createLimitedFetch({
          fetch: (request) => (request.url.includes('poll') ? new Promise(() => {}) : fetch(request)),
        });
        for (let n = 0; n < 6; n++) api(`${url}/poll/${n}`);
        return (await api(`${url}/items`)).text();
      }, url);
      expect(answer).toBe('/items');
    });

    test('offline, a call fails after one try, and holds no later one', async () => {
      const { tab, url } = await setUp();
      const seen = await tab.evaluate(async (url) => {
        let tries = 0;
        const send = (request) => (++tries && navigator.onLine ? fetch(request) : Promise.reject(new TypeError()));
        const api = limitedFetch.createLimitedFetch({ fetch: send });
        Object.defineProperty(navigator, 'onLine', { value: false, configurable: true });
        const name = await api(url).catch(({ name }) => name);
        delete navigator.onLine;
        return [name, (await api(url)).status, tries];
      }, url);
      expect(seen).toEqual(['TypeError', 200, 2]);
    });

    test("a wrapper that adds a header keeps a form's Content-Type", async () => {
      const { tab, url, sent } = await setUp();
      await tab.evaluate(async (url) => {
        const native = fetch;
        window.fetch = (input, init) => native(input, { ...init, headers: { ...init.headers, 'x-added': '1' } });
        await limitedFetch(url, { method: 'POST', body: new FormData() });
      }, url);
      expect(sent('POST')[0].headers['content-type']).toContain('boundary=');
    });

    test.each(Object.keys(WRAPPERS))('as the global fetch %s, each call makes one request', async (name) => {
      const { tab, url, sent } = await setUp();
      await tab.evaluate(() => {
        limitedFetch.configure({ concurrency: 1 });
        window.fetch = limitedFetch;
      });
      await tab.evaluate(WRAPPERS[name]);
      const texts = await tab.evaluate(
        (url) =>
          Promise.all(
            ['/a', '/b'].map(async (path) => (await fetch(url + path, { headers: { 'x-own': '1' } })).text()),
          ),
        url,
      );
      expect([texts, sent('GET').map(({ headers }) => headers['x-own'])]).toEqual([
        ['/a', '/b'],
        ['1', '1'],
      ]);
    });
  });
});
