import { expect, onTestFinished, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { allowCors, startServer, startSite } from '../support/servers.js';

const BYTES = Array.from({ length: 256 }, (_, byte) => byte);

describeInBrowser('chromium', 'IndexedDB', ({ newContext }) => {
  async function setUp() {
    const site = await startSite();
    const server = await startServer((_, response) => {
      allowCors(response);
      response.end(Buffer.from(BYTES));
    });
    onTestFinished(() => Promise.all([site.close(), server.close()]));
    const tab = await (await newContext()).newPage();
    await tab.goto(site.url);
    return { server, tab };
  }

  test.each([
    ['missing', 'undefined'],
    ['throwing', '{ open() { throw new Error("refused"); } }'],
    ['hanging', '{ open: () => ({}) }'],
  ])('when it is %s, calls go out and limits hold for the tab', async (_, stub) => {
    const { server, tab } = await setUp();
    await tab.evaluate(`void Object.defineProperty(window, 'indexedDB', { value: ${stub} })`);
    const seen = await tab.evaluate(async (url) => {
      const api = limitedFetch.createLimitedFetch({ rate: { limit: 2, per: '1h' } });
      const notices = [];
      api.on('storage', ({ available }) => notices.push(available));
      const statuses = [(await api(`${url}/1`)).status, (await api(`${url}/2`)).status];
      const { shared, reason } = api.status(url);
      return { statuses, notices, shared, reason };
    }, server.url);
    expect(seen).toEqual({ statuses: [200, 200], notices: [false], shared: false, reason: 'rate' });
  });

  test('after the database is deleted, caching resumes and a reload hits every byte', async () => {
    const { server, tab } = await setUp();
    const read = (path) =>
      tab.evaluate(
        async (url) => [...new Uint8Array(await (await limitedFetch(url, { ttl: '1h' })).arrayBuffer())],
        server.url + path,
      );
    const entries = () => tab.evaluate(async () => (await limitedFetch.limitedFetch.cache.usage()).entries);
    await read('/before');
    await expect.poll(entries, { timeout: 10_000 }).toBe(1);
    await tab.evaluate(
      () =>
        new Promise((resolve) => {
          indexedDB.deleteDatabase('limited-fetch:default').onsuccess = () => resolve();
        }),
    );
    await read('/after');
    await expect.poll(entries, { timeout: 10_000 }).toBe(1);
    await tab.reload();
    expect(await read('/after')).toEqual(BYTES);
    expect(server.arrivals).toHaveLength(2);
  });

  test('a database without its stores is rebuilt, and two names each cache and share', async () => {
    const { server, tab } = await setUp();
    const shared = await tab.evaluate(async (url) => {
      await new Promise((resolve) => {
        indexedDB.open('limited-fetch:a').onsuccess = ({ target }) => resolve(target.result.close());
      });
      const clients = ['a', 'b'].map((name) => limitedFetch.createLimitedFetch({ name, ttl: '1h' }));
      for (const api of [...clients, ...clients]) await (await api(url)).blob();
      return clients.map((api) => api.status(url).shared);
    }, server.url);
    expect(shared).toEqual([true, true]);
    expect(server.arrivals).toHaveLength(2);
  });
});
