import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';
import { inStores } from '../support/indexeddb.js';

describeInBrowser('chromium', 'secrets and IndexedDB', (browser) => {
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
});
