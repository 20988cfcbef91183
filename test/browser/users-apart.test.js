import { expect, test } from 'vitest';
import { afterTest, describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { ENTRIES, scriptTag, startServer, startSite } from '../support/servers.js';

/** A page, and an API on its origin or on another port. Cookies do not tell ports apart. */
async function setUp(browser, isCrossOrigin, answer, entry) {
  const script = await scriptTag(entry);
  const site = await startSite(script);
  const server = await startServer((request, response) => {
    response.setHeader('access-control-allow-origin', site.url).setHeader('access-control-allow-credentials', 'true');
    if (request.url !== '/') return answer(request, response);
    response.setHeader('content-type', 'text/html');
    response.end(`<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script>${script}</script>`);
  });
  afterTest(() => Promise.all([site.close(), server.close()]));
  const tab = await browser.openTab(await browser.newContext(), isCrossOrigin ? site : server);
  const read = (client, path, init) =>
    tab.evaluate(
      async (client, url, init) => (await window[client](url, init)).text(),
      client,
      server.url + path,
      init,
    );
  const signIn = (user) => tab.evaluate(`document.cookie = 'user=${user}'`);
  const requestsFor = (path) => server.arrivals.filter(({ url }) => url === path);
  return { tab, server, read, signIn, requestsFor };
}

const PRIVATE = { 'cache-control': 'private, max-age=300' };
const include = { credentials: 'include' };

describeInBrowsers('users who sign in with cookies', (browser) => {
  test.each(Object.keys(ENTRIES))(
    '%s: get their own answers where CORS hides Vary, with as few requests as fetch',
    async (entry) => {
      const { read, signIn, requestsFor } = await setUp(
        browser,
        true,
        ({ headers }, response) => response.writeHead(200, { ...PRIVATE, vary: 'Cookie' }).end(headers.cookie),
        entry,
      );
      for (const user of ['ann', 'ann', 'bob', 'bob']) {
        await signIn(user);
        for (const client of ['fetch', 'limitedFetch'])
          expect(await read(client, `/${client}`, include)).toBe(`user=${user}`);
      }
      expect(requestsFor('/limitedFetch').length).toBeLessThanOrEqual(requestsFor('/fetch').length);
    },
  );

  test("a write is not saved as the next user's", async () => {
    const { tab, server, signIn, requestsFor } = await setUp(browser, false, (_, response) =>
      response.writeHead(429, { 'retry-after': 8 }).end(),
    );
    await signIn('ann');
    const ending = await tab.evaluate(async (url) => {
      limitedFetch.configure({ cacheScope: 'ann' });
      const write = limitedFetch(url, { method: 'POST', body: 'note' }).catch(({ name }) => name);
      await new Promise((resolve) => limitedFetch.on('waiting', resolve));
      limitedFetch.configure({ cacheScope: '' });
      await limitedFetch.cache.clear();
      return write;
    }, `${server.url}/notes`);
    expect([ending, requestsFor('/notes').length]).toEqual(['QueueClearedError', 1]);
  });

  test.each(Object.keys(ENTRIES))(
    '%s: a sign-out that is made just before the scope changes is sent',
    async (entry) => {
      const { tab } = await setUp(browser, false, (_, response) => response.end(), entry);
      const status = await tab.evaluate(async () => {
        limitedFetch.configure({ cacheScope: 'ann' });
        const signOut = limitedFetch('/sign-out', { method: 'POST' });
        limitedFetch.configure({ cacheScope: '' });
        return (await signOut).status;
      });
      expect(status).toBe(200);
    },
  );

  test('a write makes the browser check its copy once, and a key in the URL not at all', async () => {
    const { read, requestsFor } = await setUp(browser, false, (_, response) => response.writeHead(200, PRIVATE).end());
    const checksOf = (path) =>
      requestsFor(path).filter(({ method, headers }) => method === 'GET' && headers['cache-control']);
    for (const client of ['fetch', 'limitedFetch']) {
      for (const init of [{}, {}, { method: 'POST' }, {}, {}, {}]) await read(client, `/${client}`, init);
    }
    await read('limitedFetch', '/map?api_key=1', {});
    expect([checksOf('/limitedFetch').length, checksOf('/map?api_key=1').length]).toEqual([1, 0]);
    expect(requestsFor('/limitedFetch').length).toBeLessThanOrEqual(requestsFor('/fetch').length);
  });
});

describeInBrowser('chromium', "answers that are left to the browser's cache", (browser) => {
  test('cost no request when it has them, whatever is written to another query', async () => {
    const { read, requestsFor } = await setUp(browser, false, (_, response) =>
      response.writeHead(200, PRIVATE).end('ok'),
    );
    await read('limitedFetch', '/graphql?q=1', {});
    await read('limitedFetch', '/graphql', { method: 'POST' });
    for (let n = 0; n < 3; n++) expect(await read('limitedFetch', '/graphql?q=1', {})).toBe('ok');
    expect(requestsFor('/graphql?q=1')).toHaveLength(1);
  });

  test('are checked after cache.clear(), in a visit a week later too', async () => {
    const { tab, read, signIn } = await setUp(browser, false, ({ headers }, response) =>
      response.writeHead(200, PRIVATE).end(headers.cookie),
    );
    for (const user of ['ann', 'bob']) {
      await signIn(user);
      expect(await read('limitedFetch', '/me', {})).toBe(`user=${user}`);
      await tab.evaluate(() => limitedFetch.cache.clear());
      await tab.reload();
      await tab.evaluate(() => {
        const { now } = Date;
        Date.now = () => now() + 7 * 86_400_000;
      });
    }
  });

  test('go with Clear-Site-Data', async () => {
    const { read, signIn } = await setUp(browser, false, ({ url, headers }, response) =>
      response.writeHead(200, url === '/out' ? { 'clear-site-data': '"cache"' } : PRIVATE).end(headers.cookie),
    );
    for (const user of ['ann', 'bob']) {
      await signIn(user);
      expect(await read('limitedFetch', '/me?sortKey=date', {})).toBe(`user=${user}`);
      await read('limitedFetch', '/out', { method: 'POST' });
    }
  });
});

describeInBrowsers('header names', (browser) => {
  test('keep their case as with fetch, under a wrapper and when revalidating too', async () => {
    const spellings = {};
    const { tab } = await setUp(browser, false, ({ url, rawHeaders }, response) => {
      spellings[url] = [...(spellings[url] ?? []), rawHeaders.find((name) => /^x-my/i.test(name))];
      response.writeHead(200, { etag: '"1"', 'cache-control': 'public, no-cache' }).end();
    });
    await tab.evaluate(async () => {
      const record = { 'X-My-Header': '1' };
      async function callWith(name, call) {
        for (const headers of [record, Object.entries(record)]) await (await call(`/${name}`, { headers })).text();
      }
      const native = fetch;
      await callWith('fetch', fetch);
      await callWith('plain', limitedFetch);
      window.fetch = (input, init) => native(input, { ...init, headers: { ...init.headers } });
      await callWith('spread', limitedFetch);
      window.fetch = (input, init) => native(input, init);
      await callWith('wrapped', limitedFetch);
    });
    const kept = ['X-My-Header', 'X-My-Header'];
    expect(spellings).toEqual({ '/fetch': kept, '/plain': kept, '/spread': kept, '/wrapped': kept });
  });
});
