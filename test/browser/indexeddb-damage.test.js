import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';
import { DATABASE, inStores } from '../support/indexeddb.js';

const ttl = { ttl: '1m' };

describeInBrowser('chromium', 'damage in IndexedDB', (browser) => {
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
});
