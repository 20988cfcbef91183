import { describe, expect, test } from 'vitest';
import { describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';

const ttl = { ttl: '1m' };
const numbered = (_, response, n) => response.end(`v${n}`);

async function setUp(browser, answer = numbered, prepare = undefined) {
  const { open, url, server } = await setUpTabs(browser, answer, 'lite');
  const tab = await open(prepare);
  const read = (path = '', init = ttl) =>
    tab.evaluate(async (url, init) => (await limitedFetch(url, init)).text(), url + path, init);
  return { tab, url, read, server };
}

/** Gives the store's keys and values as text, after putting `damage` in place of each value. */
const inStore = (tab, damage) =>
  tab.evaluate(async (damage) => {
    const done = (request) =>
      new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
    const database = await done(indexedDB.open('limited-fetch-lite-v1:default'));
    const store = database.transaction('responses', 'readwrite').objectStore('responses');
    const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())]);
    if (damage) await Promise.all(keys.map((key) => done(store.put(damage, key))));
    database.close();
    return { entries: keys.length - 1, text: JSON.stringify([keys, values]) };
  }, damage);

describeInBrowsers('the lite cache', (browser) => {
  test('answers under a ttl only, after a reload too, until a write, delete or clear', async () => {
    const { tab, url, read } = await setUp(browser);
    expect([await read('', {}), await read(), await read(), await read('', {})]).toEqual(['v1', 'v2', 'v2', 'v3']);
    await tab.reload();
    expect([await read(), await read('', { method: 'POST' }), await read(), await read()]).toEqual([
      'v2',
      'v4',
      'v5',
      'v5',
    ]);
    await tab.evaluate((url) => limitedFetch.cache.delete(url), url);
    expect([await read(), await read()]).toEqual(['v6', 'v6']);
    await tab.evaluate(() => limitedFetch.cache.clear());
    expect([await read(), await read('', { ...ttl, cache: 'reload' }), await read()]).toEqual(['v7', 'v8', 'v8']);
  });
});

describeInBrowser('chromium', 'the lite cache', (browser) => {
  describe.concurrent('in detail', () => {
    test('stores no credential', async () => {
      const { tab, read } = await setUp(browser);
      const init = { ...ttl, cacheScope: 'dummy-user', headers: { authorization: 'dummy-token' } };
      expect(await read('/dummy-path?key=dummy', init)).toBe(await read('/dummy-path?key=dummy', init));
      expect(await inStore(tab)).toEqual({ entries: 1, text: expect.not.stringContaining('dummy') });
    });

    test('drops the oldest entries past maxCacheBytes, and sweeps those that have expired', async () => {
      const { tab, read } = await setUp(browser, (_, response, n) => response.end(`v${n}`.padEnd(10_000)));
      await tab.evaluate(() => limitedFetch.configure({ maxCacheBytes: 25_000 }));
      const versions = [];
      for (const path of ['/a', '/b', '/c', '/c', '/b', '/a', '/a']) versions.push((await read(path)).trim());
      expect(versions).toEqual(['v1', 'v2', 'v3', 'v3', 'v2', 'v4', 'v4']);
      await tab.evaluate(() => {
        const { now } = Date;
        Date.now = () => now() + 60_000;
      });
      expect([(await read('/a')).trim(), (await read('/a')).trim(), (await inStore(tab)).entries]).toEqual([
        'v5',
        'v5',
        1,
      ]);
    });

    test('keeps no answer that a write has overtaken', async () => {
      let finishRead;
      const { tab, url, read } = await setUp(browser, (_, response, n) => {
        if (n > 1) return response.end(`v${n}`);
        response.write('old');
        finishRead = () => response.end();
      });
      await tab.evaluate(
        async (url) => void Object.assign(window, { old: await limitedFetch(url, { ttl: '1m' }) }),
        url,
      );
      await read('', { method: 'POST' });
      finishRead();
      expect([await tab.evaluate(() => old.text()), await read()]).toEqual(['old', 'v3']);
    });

    test('lets go of an endless body that the caller has cancelled', async () => {
      let isClosed = false;
      const { tab, url } = await setUp(browser, (_, response) => {
        const timer = setInterval(() => response.write('x'.repeat(500_000)), 20);
        response.on('close', () => {
          clearInterval(timer);
          isClosed = true;
        });
      });
      await tab.evaluate(async (url) => void (await limitedFetch(url, { ttl: '1m' })).body.cancel(), url);
      await expect.poll(() => isClosed).toBe(true);
    });

    test.each([['junk'], [[[1, 2, 3]]], [{ receivedAt: 'now' }]])('starts again when it holds %j', async (damage) => {
      const { tab, read } = await setUp(browser);
      expect([await read(), await read()]).toEqual(['v1', 'v1']);
      await inStore(tab, damage);
      expect([await read(), await read()]).toEqual(['v2', 'v2']);
    });

    test('waits for a database that hangs only once', async () => {
      const { tab, url } = await setUp(browser, numbered, () => {
        let deadlines = 0;
        const { setInterval } = window;
        indexedDB.open = () => ({});
        window.setInterval = (run, ms) => {
          deadlines++;
          return setInterval(run, ms);
        };
        window.countDeadlines = () => deadlines;
      });
      const deadlines = await tab.evaluate(async (url) => {
        for (let n = 0; n < 5; n++) await (await limitedFetch(url, { ttl: '1m' })).text();
        return countDeadlines();
      }, url);
      // The sweep, and the first call's look.
      expect(deadlines).toBe(2);
    });

    test.each([
      ['is missing', () => Object.defineProperty(window, 'indexedDB', { value: undefined })],
      ['hangs', () => Object.assign(indexedDB, { open: () => ({}) })],
    ])('fails no call when IndexedDB %s', async (_, prepare) => {
      const { tab, read } = await setUp(browser, numbered, prepare);
      expect([await read(), await read('', { method: 'POST' })]).toEqual(['v1', 'v2']);
      await tab.evaluate(() => limitedFetch.cache.clear());
    });
  });
});
