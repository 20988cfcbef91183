import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';

const ttl = { ttl: '1m' };

describeInBrowser('chromium', 'responses in IndexedDB', (browser) => {
  test('a burst after a reload finds the one entry that is stored among its URLs', async () => {
    const { open, server, url } = await setUpTabs(browser);
    const tab = await open();
    await read(tab, `${url}/19`, ttl);
    await tab.reload();
    await tab.evaluate(
      (url, ttl) => Promise.all(Array.from({ length: 40 }, (_, n) => limitedFetch(`${url}/${n}`, ttl))).then(() => {}),
      url,
      ttl,
    );
    expect(server.arrivals).toHaveLength(40);
  });

  test('an entry too big for memory leaves the others there', async () => {
    const { open, url } = await setUpTabs(browser, ({ url }, response) =>
      response.end('x'.repeat(url === '/big' ? 11e6 : 1)),
    );
    const tab = await open();
    const sources = await tab.evaluate(async (url) => {
      const api = limitedFetch.createLimitedFetch({ ttl: '1m', maxEntryBytes: 20e6 });
      for (const path of ['/small', '/big']) await (await api(url + path)).text();
      await api.cache.usage();
      const big = await api(`${url}/big`);
      IDBObjectStore.prototype.get = undefined;
      return [big, await api(`${url}/small`)].map((response) => limitedFetch.responseInfo(response).source);
    }, url);
    expect(sources).toEqual(['cache', 'cache']);
  });

  test('the cap holds, the least recently used go first, and dead entries are swept', async () => {
    const { open, url } = await setUpTabs(browser, (_, response) => response.end('x'.repeat(100_000)));
    const tab = await open();
    await tab.evaluate(() => limitedFetch.configure({ maxCacheBytes: 1_000_000 }));
    const sourceOf = async (path, init = ttl) => (await read(tab, url + path, init)).split(' ')[0];
    await sourceOf('/brief', { ttl: 1 });
    await expect.poll(() => tab.evaluate(() => limitedFetch.cache.usage())).toEqual({ entries: 0, bytes: 0 });
    for (let n = 0; n < 30; n++) for (const path of [`/${n}`, '/0']) await sourceOf(path);
    const usage = await tab.evaluate(() => limitedFetch.cache.usage());
    expect([usage.entries, usage.bytes <= 1_000_000]).toEqual([9, true]);
    await tab.reload();
    expect([await sourceOf('/0'), await sourceOf('/29'), await sourceOf('/1')]).toEqual(['cache', 'cache', 'network']);
  });
});
