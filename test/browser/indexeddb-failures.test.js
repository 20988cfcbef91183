import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { burst, excess, read, setUpTabs } from '../support/cross-origin.js';
import { DATABASE, inStores } from '../support/indexeddb.js';

const ttl = { ttl: '1m' };

describeInBrowser('chromium', 'IndexedDB that fails', (browser) => {
  test.each([
    ['is missing', () => Object.defineProperty(window, 'indexedDB', { value: undefined })],
    ['throws', () => Object.defineProperty(window, 'indexedDB', { get: () => new URL('refused') })],
    ['never opens', () => Object.assign(IDBFactory.prototype, { open: () => ({}) })],
    [
      'fails to open',
      () =>
        Object.assign(IDBFactory.prototype, {
          open: () => new Proxy({}, { set: (_, name, call) => name !== 'onerror' || setTimeout(call) }),
        }),
    ],
    [
      'is full',
      () =>
        Object.assign(IDBObjectStore.prototype, {
          put() {
            throw new DOMException('full', 'QuotaExceededError');
          },
        }),
    ],
  ])('when it %s, calls go on from memory, throttled, with one notice', async (_, prepare) => {
    const { open, server, url } = await setUpTabs(browser);
    const tab = await open(prepare);
    await tab.evaluate(() => {
      window.notices = [];
      limitedFetch.on('storage', ({ available }) => notices.push(available));
      addEventListener('unhandledrejection', ({ reason }) => notices.push(`${reason}`));
    });
    expect(await burst(tab, url, 4, { rate: { limit: 2, per: '1s' } })).toBe(4);
    expect([await read(tab, url, ttl), await read(tab, url, ttl)]).toEqual(['network /', 'cache /']);
    expect(excess(server, 2)).toEqual([]);
    expect(await tab.evaluate((url) => [notices, limitedFetch.status(url).shared], url)).toEqual([[false], false]);
  });

  test('a transaction held by another page delays no call for long, and sharing returns after it', async () => {
    const { open, url } = await setUpTabs(browser);
    const [tab, holder] = [await open(), await open()];
    await read(holder, url);
    await inStores(holder, async (store, done) => {
      window.holds = true;
      (async () => {
        while (window.holds) await done(store.get(''));
      })();
    });
    const isShared = () => tab.evaluate((url) => limitedFetch.status(url).shared, url);
    expect([await burst(tab, url, 3), await isShared()]).toEqual([3, false]);
    await holder.evaluate(() => Object.assign(window, { holds: false }).holds);
    await expect.poll(isShared, { timeout: 20_000 }).toBe(true);
  });

  test.concurrent.each(['deleted', 'cleared'])('after it is %s, a pause holds and caching resumes', async (how) => {
    const { open, server, site, url } = await setUpTabs(browser, (_, response, n) =>
      response.writeHead(n > 1 ? 200 : 429, { 'retry-after': 2 }).end('ok'),
    );
    const [tab, other] = [await open(), await open()];
    await read(tab, url, { retries: 0 });
    await tab.waitForFunction((url) => limitedFetch.status(url).reason, { polling: 20 }, url);
    if (how === 'cleared')
      await (await tab.createCDPSession()).send('Storage.clearDataForOrigin', {
        origin: site.url,
        storageTypes: 'all',
      });
    else
      await other.evaluate(
        (name) =>
          new Promise((onsuccess) => Object.assign(indexedDB.deleteDatabase(name), { onsuccess })).then(() => {}),
        DATABASE,
      );
    expect(await read(tab, url, ttl)).toBe('network ok');
    expect(server.arrivals[1].at - server.arrivals[0].at).toBeGreaterThanOrEqual(2000);
    expect(await read(other, url, ttl)).toBe('cache ok');
  });

  test('clearing site data in the middle of a transaction is no outage', async () => {
    const { open, site, url } = await setUpTabs(browser);
    const [tab, other] = [await open(), await open()];
    await read(tab, url);
    await tab.evaluate(() => {
      window.notices = [];
      limitedFetch.on('storage', ({ error }) => notices.push(`${error}`));
      window.busy = (async () => {
        while (!window.isDone && !notices.length) await limitedFetch.cache.usage();
      })();
    });
    await (await tab.createCDPSession()).send('Storage.clearDataForOrigin', { origin: site.url, storageTypes: 'all' });
    expect(await tab.evaluate(() => Object.assign(window, { isDone: true }).busy.then(() => notices))).toEqual([]);
    expect([await read(tab, url, ttl), await read(other, url, ttl)]).toEqual(['network /', 'cache /']);
  });
});
