import { text } from 'node:stream/consumers';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { afterTest, describeInBrowsers } from '../support/browser.js';
import { codeUnder } from '../support/examples.js';
import { allowCors, startServer } from '../support/servers.js';

const recipe = codeUnder('docs/frameworks/extensions.md', "Limit the page's calls", 'javascript');
let library;

async function startApi() {
  const api = await startServer(async (request, response) => {
    const { url } = request;
    const body = await text(request);
    allowCors(response);
    if (url === '/spent') response.writeHead(429, { 'retry-after': 3600 }).end('from the server');
    else if (url.startsWith('/busy') && countOf(url) === 1) response.writeHead(429, { 'retry-after': 0 }).end();
    else response.writeHead(200, { 'cache-control': url === '/cached' ? 'max-age=60' : 'no-store' }).end(url + body);
  });
  const countOf = (path) => api.arrivals.filter(({ url }) => url === path).length;
  afterTest(api.close);
  return { url: api.url, countOf };
}

async function openControlledTab(browser, apiUrl) {
  library ??= build({ mode: 'script-tag', logLevel: 'silent', build: { write: false } });
  const scripts = {
    '/limited-fetch.min.js': (await library)[0].output[0].code,
    '/sw.js': recipe.replace('https://api.example.com', apiUrl).replace('maxPause:', "ttl: '1m', maxPause:"),
  };
  const site = await startServer(({ url }, response) => {
    response.setHeader('content-type', scripts[url] ? 'text/javascript' : 'text/html');
    response.end(scripts[url] ?? '<!doctype html><script src="/limited-fetch.min.js"></script>');
  });
  afterTest(site.close);
  const tab = await browser.openTab(await browser.newContext(), site);
  await tab.evaluate(async () => {
    const { serviceWorker } = navigator;
    const claimed = new Promise((resolve) => serviceWorker.addEventListener('controllerchange', resolve));
    await serviceWorker.register('/sw.js');
    await claimed;
  });
  return tab;
}

describeInBrowsers('docs/frameworks/extensions.md', (browser) => {
  test("retries, caches and holds the page's plain calls", async () => {
    const { url, countOf } = await startApi();
    const tab = await openControlledTab(browser, url);
    const read = (path, init = {}) =>
      tab.evaluate(
        async (url, init) => {
          const response = await fetch(url, init);
          return `${response.status} ${await response.text()}`;
        },
        url + path,
        init,
      );
    expect(await read('/busy/get')).toBe('200 /busy/get');
    expect(await read('/busy/post', { method: 'POST', body: '!' })).toBe('200 /busy/post!');
    expect([await read('/cached'), await read('/cached')]).toEqual(['200 /cached', '200 /cached']);
    // The worker stores an answer after it has passed it on.
    const stored = () => tab.evaluate(() => limitedFetch.createLimitedFetch({ name: 'service-worker' }).cache.usage());
    await expect.poll(async () => [countOf('/cached'), (await stored()).entries]).toEqual([1, 1]);

    const served = await tab.evaluate(async (url) => {
      const calls = Array.from({ length: 12 }, (_, n) => limitedFetch(`${url}/n/${n}`));
      return (await Promise.all(calls)).filter(({ ok }) => ok).length;
    }, url);
    expect(served).toBe(12);

    expect([await read('/spent'), await read('/spent')]).toEqual(['429 from the server', '429 ']);
    expect(countOf('/spent')).toBe(1);
  });
});
