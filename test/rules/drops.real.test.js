// What drops a stored answer, and that no drop is lost.
import { describe, expect, test } from 'vitest';
import { describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { setUpSite } from '../support/same-origin.js';
import { ENTRIES } from '../support/servers.js';

const own = { ttl: '10m', cacheScope: 'ann' };
const put = { method: 'PUT' };

/** Every answer says how many writes there have been. The browser may keep it too. */
function countingWrites() {
  let writes = 0;
  return ({ method }, response) => {
    if (method !== 'GET') writes++;
    response.writeHead(200, { 'cache-control': 'max-age=600' }).end(`${writes}`);
  };
}

function breakWritesOnCue() {
  const { transaction } = IDBDatabase.prototype;
  IDBDatabase.prototype.transaction = function (name, mode) {
    if (window.isBroken && mode === 'readwrite') throw new DOMException('Broken', 'DataError');
    return transaction.call(this, name, mode);
  };
}

describeInBrowsers('a write', (browser) => {
  describe.each(Object.keys(ENTRIES))('%s', (entry) => {
    test("drops its own path and its parent's, with any query, in every tab", async () => {
      const { read, store, open, settle } = await setUpSite(browser, countingWrites(), entry);
      const paths = ['/todos/7', '/todos/7?full', '/todos?page=2', '/todos/', '/todos/8', '/todos/7/tags', '/todos2'];
      for (const path of paths) await store(path, own);
      await settle();
      await (await open()).read('/todos/7', { method: 'DELETE' });
      await expect.poll(() => read(paths[0], own)).toBe('1');
      const seen = [];
      for (const path of paths) seen.push(await read(path, own));
      expect(seen.join('')).toBe('1111000');
    });

    test('with keepalive drops them though the page reloads at once', async () => {
      const { tab, read, store, reload, requests } = await setUpSite(browser, countingWrites(), entry);
      for (const path of ['/doc', '/other/doc']) await store(path, own);
      await reload();
      await tab.evaluate(() => {
        window.isOld = true;
        setTimeout(() => {
          limitedFetch('/api/doc', { method: 'PUT', keepalive: true });
          location.reload();
        }, 100);
      });
      await expect.poll(() => requests().at(-1).method).toBe('PUT');
      await expect.poll(() => tab.evaluate(() => !window.isOld && !!window.limitedFetch).catch(() => false)).toBe(true);
      expect([await read('/doc', own), await read('/other/doc', own)]).toEqual(['1', '0']);
    });
  });
});

describeInBrowser('chromium', 'a drop', (browser) => {
  describe.each(Object.keys(ENTRIES))('%s', (entry) => {
    test.each([
      ['a write', () => limitedFetch('/api/doc?secret', { method: 'PUT' }).then(() => {})],
      [
        'a write after localStorage.clear()',
        () => localStorage.clear() ?? limitedFetch('/api/doc', { method: 'PUT' }).then(() => {}),
      ],
      ['cache.delete', () => fetch('/api/', { method: 'PUT' }).then(() => limitedFetch.cache.delete('/api/doc'))],
      ['cache.clear', () => fetch('/api/', { method: 'PUT' }).then(() => limitedFetch.cache.clear())],
    ])('by %s is not lost while IndexedDB fails, or undone by the browser', async (_, drop) => {
      const { tab, read, store, settle } = await setUpSite(browser, countingWrites(), entry, breakWritesOnCue);
      await store('/doc', own);
      await settle();
      await tab.evaluate('window.isBroken = true');
      await tab.evaluate(drop);
      expect(await tab.evaluate(() => JSON.stringify(localStorage))).not.toMatch(/doc|secret/);
      await tab.reload();
      await tab.evaluate(() => void limitedFetch.cache.delete('/api/other'));
      expect(await read('/doc', own)).toBe('1');
    });

    test('reaches a read that is in flight in another tab', async () => {
      let finishRead;
      const answer = ({ method }, response, n) => {
        if (n > 1) return response.end(`new ${method}`);
        response.write('old');
        finishRead = () => response.end();
      };
      const { read, open, requests, reload } = await setUpSite(browser, answer, entry);
      const early = read('/doc', own);
      await expect.poll(requests).toHaveLength(1);
      const other = await open();
      await other.read('/doc', put);
      await other.settle();
      finishRead();
      expect(await early).toBe('old');
      await reload();
      expect(await read('/doc', own)).toBe('new GET');
    });

    test.each([
      [404, { cache: 'reload', ttl: '10m' }],
      [200, { cache: 'no-cache', ttl: '10m' }],
      [200, { cache: 'reload' }],
      [200, { headers: { 'cache-control': 'no-cache' } }],
    ])('follows a %i that was asked for with %j', async (status, init) => {
      const answer = (_, response, n) => response.writeHead(n === 1 ? 200 : status).end(n === 1 ? 'old' : 'new');
      const { read, store } = await setUpSite(browser, answer, entry);
      await store('/doc', { ttl: '10m' });
      await read('/doc', init);
      expect(await read('/doc', { ttl: '10m' })).toBe('new');
    });

    test('only-if-cached never goes to the network', async () => {
      const { read, requests } = await setUpSite(browser, countingWrites(), entry);
      const init = { ttl: '10m', cache: 'only-if-cached', mode: 'same-origin', headers: { authorization: 'ann' } };
      await expect(read('/doc', init)).rejects.toThrow('nothing is cached');
      expect(requests()).toEqual([]);
    });

    test('what has expired is swept soon after the next start', async () => {
      const answer = (_, response) => response.writeHead(200, { etag: '"1"' }).end('text');
      const { tab, read, store, reload } = await setUpSite(browser, answer, entry);
      const countStored = () =>
        tab.evaluate(async () => {
          const done = (request) =>
            new Promise((resolve) => Object.assign(request, { onsuccess: () => resolve(request.result) }));
          const database = await done(indexedDB.open((await indexedDB.databases())[0].name));
          const all = await done(database.transaction('responses').objectStore('responses').getAll());
          database.close();
          return all.filter((each) => each.receivedAt).length;
        });
      await store('/brief', own);
      await reload();
      expect(await countStored()).toBe(1);
      await tab.evaluate(() => {
        const { now } = Date;
        Date.now = () => now() + 601_000;
      });
      await read('/other', { ttl: '1m', cache: 'no-store', method: entry === 'lite' ? 'POST' : 'GET' });
      await expect.poll(countStored).toBe(0);
    });

    test('an app that caches nothing finds nothing in localStorage', async () => {
      const { tab, read } = await setUpSite(browser, countingWrites(), entry);
      for (const init of [{}, put, {}]) await read('/doc', init);
      expect(await tab.evaluate(() => localStorage.length)).toBe(0);
    });
  });
});
