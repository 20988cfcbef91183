import { expect, test } from 'vitest';
import { describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { setUpSite } from '../support/same-origin.js';

const FRESH = { 'cache-control': 'max-age=600' };
const numbered = (_, response, n) => response.writeHead(200, FRESH).end(`v${n}`);
const limitTo = (tab, limit) =>
  tab.evaluate((limit) => limitedFetch.configure({ rate: { limit, per: '1h' }, maxWait: 500 }), limit);

describeInBrowsers('a call with no cache option', (browser) => {
  // Under automation WebKit has no cache.
  const withCache = test.skipIf(browser.name === 'webkit');

  withCache("is left to the browser's cache, whose hits wait in no queue and spend no rate", async () => {
    const { tab, read, requests } = await setUpSite(browser, numbered);
    await limitTo(tab, 2);
    for (let n = 0; n < 3; n++) expect(await read('/a')).toBe('v1');
    expect([await read('/b'), await read('/a'), requests().length]).toEqual(['v2', 'v1', 2]);
    expect(await tab.evaluate(() => limitedFetch.cache.usage())).toEqual({ entries: 0, bytes: 0 });
  });

  withCache('sees a write by plain fetch', async () => {
    const { tab, read } = await setUpSite(browser, numbered);
    await read('/a');
    await tab.evaluate(() => fetch('/api/a', { method: 'POST' }).then(() => {}));
    const native = await tab.evaluate(async () => (await fetch('/api/a')).text());
    expect(await read('/a')).toBe(native);
  });

  withCache('keeps two tokens apart, and reuses the copy of the one that fetched it', async () => {
    const answer = ({ headers }, response) => response.writeHead(200, FRESH).end(headers.authorization);
    const { read, requests } = await setUpSite(browser, answer);
    const users = ['ann', 'ann', 'bob', 'bob', 'ann'];
    for (const user of users) expect(await read('/me', { headers: { authorization: user } })).toBe(user);
    expect(requests()).toHaveLength(3);
  });

  test("never gets the last user's answer when the fetch option adds the token", async () => {
    const answer = ({ headers }, response) =>
      response.writeHead(200, { ...FRESH, vary: 'Authorization' }).end(headers.authorization);
    const { tab, read, reload } = await setUpSite(browser, answer);
    for (const user of ['ann', 'bob']) {
      await tab.evaluate((authorization) => {
        limitedFetch.configure({ fetch: (request, init) => fetch(request, { ...init, headers: { authorization } }) });
      }, user);
      expect([await read('/user'), await read('/user', { ttl: '1m' })]).toEqual([user, user]);
      await reload();
    }
  });
});

describeInBrowser('chromium', "with the browser's cache switched off", (browser) => {
  test('a rate holds the calls that were thought to be hits', async () => {
    const answer = (_, response, n) =>
      response.writeHead(200, { ...FRESH, date: new Date(Date.now() + 1000 * n).toUTCString() }).end();
    const { tab, read, requests } = await setUpSite(browser, answer);
    await tab.setCacheEnabled(false);
    await limitTo(tab, 2);
    for (let n = 0; n < 5; n++) await read('/a').catch(() => {});
    expect(requests()).toHaveLength(3);
  });
});
