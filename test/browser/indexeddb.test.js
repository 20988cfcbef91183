import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { burst, excess, read, setUpTabs } from '../support/cross-origin.js';

const ttl = { ttl: '1m' };
const DATABASE = 'limited-fetch:default';

/** Runs `work(store)` on each of our stores in a tab, and gives the results. */
const inStores = (tab, work) =>
  tab.evaluate(`(async () => {
    const done = (request) => new Promise((resolve) => { request.onsuccess = () => resolve(request.result); });
    const database = await done(indexedDB.open('${DATABASE}'));
    const transaction = database.transaction([...database.objectStoreNames], 'readwrite');
    database.close();
    return Promise.all([...transaction.objectStoreNames].map((name) => (${work})(transaction.objectStore(name), done)));
  })()`);

describeInBrowser('chromium', 'IndexedDB', (browser) => {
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

  test('once an origin is known, a call that nothing holds leaves before any transaction', async () => {
    const { open, url } = await setUpTabs(browser);
    const tab = await open();
    const stepsOfCall = (url) =>
      new Promise((resolve) => {
        const steps = [];
        const [{ transaction }, native] = [IDBDatabase.prototype, fetch];
        IDBDatabase.prototype.transaction = function (...args) {
          steps.push('transaction');
          return transaction.apply(this, args);
        };
        window.fetch = (...args) => steps.push('sent') && native(...args);
        limitedFetch(`${url}/${Date.now()}`).then(() => {
          IDBDatabase.prototype.transaction = transaction;
          window.fetch = native;
          resolve(steps[0]);
        });
      });
    expect(await tab.evaluate(stepsOfCall, url)).toBe('transaction');
    await expect.poll(() => tab.evaluate(stepsOfCall, url)).toBe('sent');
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

  test('a database without its stores, then one full of junk, fails no call', async () => {
    const { open, url } = await setUpTabs(browser);
    const tab = await open();
    await tab.evaluate(
      (name) =>
        new Promise((resolve) =>
          indexedDB.open(name).addEventListener('success', ({ target }) => resolve(target.result.close())),
        ),
      DATABASE,
    );
    expect(await read(tab, url, ttl)).toBe('network /');
    await inStores(tab, async (store, done) =>
      Promise.all((await done(store.getAllKeys())).map((key) => done(store.put({ version: 1 }, key)))),
    );
    for (const expected of ['network /', 'cache /']) {
      await tab.reload();
      expect(await read(tab, url, ttl)).toBe(expected);
    }
  });

  test("an idle origin's record is swept, and another version's is left alone", async () => {
    const { open, site, url } = await setUpTabs(browser);
    const tab = await open();
    await read(tab, url);
    await inStores(tab, (store, done) => store.name === 'budgets' && done(store.put({ version: 2 }, 'v2 origin')));
    const nextDay = await open(() => {
      const { now } = Date;
      Date.now = () => now() + 86_400_000;
    });
    await read(nextDay, site.url);
    const [keys] = await inStores(nextDay, (store, done) => done(store.getAllKeys()));
    expect(keys).toEqual([`v1 ${site.url}`, 'v2 origin']);
  });

  test('every byte value survives a reload, for two names, and no token is stored', async () => {
    const bytes = Array.from({ length: 256 }, (_, value) => value);
    const { open, url } = await setUpTabs(browser, (_, response) => response.end(Buffer.from(bytes)));
    const tab = await open();
    const fetchBoth = (url) =>
      Promise.all(
        ['default', 'second'].map(async (name) => {
          const api = limitedFetch.createLimitedFetch({ name, ttl: '1m' });
          const response = await api(`${url}/?access_token=dummy-1`, { headers: { authorization: 'Bearer dummy-2' } });
          const body = [...(await response.bytes())];
          await api.cache.usage();
          return [limitedFetch.responseInfo(response).source, body];
        }),
      );
    await tab.evaluate(fetchBoth, url);
    await tab.reload();
    expect(await tab.evaluate(fetchBoth, url)).toEqual(Array(2).fill(['cache', bytes]));
    const dump = JSON.stringify(
      await inStores(tab, (store, done) => Promise.all([done(store.getAllKeys()), done(store.getAll())])),
    );
    expect(dump).toContain('access_token');
    expect(dump).not.toContain('dummy');
  });

  test("a write leaves no secret of its URL behind, and nor does an older release's record of one", async () => {
    const { open, url } = await setUpTabs(browser, (_, response) =>
      response.writeHead(200, { ratelimit: '"all";r=5;t=60;pk=:a2V5:' }).end(),
    );
    const tab = await open();
    await read(tab, url, { ttl: '1m' });
    await inStores(tab, async (store, done) => {
      const summary = await done(store.get('summary'));
      if (summary) await done(store.put({ ...summary, marks: ['https://old.test/SECRET '] }, 'summary'));
    });
    await read(tab, `${url}/hooks/1/SECRET?pin=4821`, { method: 'POST', cache: 'no-store' });
    await tab.evaluate((url) => limitedFetch.cache.deletePrefix(`${url}/SECRET`), url);
    const dump = JSON.stringify(await inStores(tab, (store, done) => done(store.getAll())));
    expect(dump).toMatch(/;pk=.*https:..old.test/);
    expect(dump).not.toMatch(/SECRET|pin=|"details"/);
  });

  test('a record with damage inside is dropped', async () => {
    const { open, url } = await setUpTabs(browser);
    const tab = await open();
    await read(tab, url, ttl);
    await inStores(tab, async (store, done) => {
      for (const key of await done(store.getAllKeys())) {
        const record = await done(store.get(key));
        await done(store.put({ ...record, limits: undefined, learned: {}, marks: [1], headers: { a: 'b' } }, key));
      }
    });
    await tab.reload();
    await tab.evaluate(() => {
      window.notices = [];
      limitedFetch.on('storage', ({ error }) => notices.push(`${error}`));
    });
    expect([await read(tab, url, ttl), await read(tab, url, ttl)]).toEqual(['network /', 'cache /']);
    expect(await tab.evaluate((url) => [notices, limitedFetch.status(url).shared], url)).toEqual([[], true]);
  });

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
