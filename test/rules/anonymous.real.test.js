// What a `ttl` keeps when no scope or token names the user.
import { describe, expect, test } from 'vitest';
import { describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { setUpSite } from '../support/same-origin.js';
import { ENTRIES } from '../support/servers.js';

const ttl = { ttl: '10m' };
const numbered = (headers) => (_, response, n) => response.writeHead(200, headers).end(`v${n}`);

function keepWarnings() {
  window.warnings = [];
  console.warn = (text) => warnings.push(text);
}

describeInBrowsers('a cookie app with a ttl', (browser) => {
  test.each(Object.keys(ENTRIES))(
    '%s: each user gets their own answers, and is told of cacheScope once',
    async (entry) => {
      const signs = { '/api/a': { 'cache-control': 'Private, max-age=60' }, '/api/b': { vary: 'Accept, Cookie' } };
      const answer = ({ url, headers }, response) => response.writeHead(200, signs[url]).end(headers.cookie);
      const { tab, store } = await setUpSite(browser, answer, entry, keepWarnings);
      for (const user of ['user=ann', 'user=bob']) {
        await tab.evaluate(`document.cookie = '${user}'`);
        expect([await store('/a', ttl), await store('/b', ttl)]).toEqual([user, user]);
      }
      expect(await tab.evaluate(() => warnings)).toEqual([expect.stringContaining('cacheScope')]);
    },
  );
});

describeInBrowser('chromium', 'under a ttl', (browser) => {
  describe.concurrent.each(Object.keys(ENTRIES))('%s', (entry) => {
    test.each([{ cacheScope: 'ann' }, { headers: { authorization: 'ann' } }])(
      'with %j a private answer is kept, through a write elsewhere too',
      async (init) => {
        const { read, store, reload } = await setUpSite(browser, numbered({ 'cache-control': 'private' }), entry);
        await store('/me', { ...ttl, ...init });
        await read('/notes/7', { method: 'POST' });
        await reload();
        expect(await read('/me', { ...ttl, ...init })).toBe('v1');
      },
    );

    test.each([{ 'x-cookie-consent': 'all' }, { authorization: '' }, { 'x-api-key': 'of the app' }])(
      '%j names no user',
      async (headers) => {
        const { store } = await setUpSite(browser, numbered({ 'cache-control': 'private' }), entry);
        expect(await store('/me', { ...ttl, headers })).toBe('v2');
      },
    );

    test('an answer with no sign outlives a reload, but not a write to its origin', async () => {
      const { read, store, reload } = await setUpSite(browser, numbered(), entry);
      await store('/me/profile', ttl);
      await reload();
      expect(await read('/me/profile', ttl)).toBe('v1');
      await reload();
      await read('/auth/session', { method: 'POST' });
      await reload();
      expect([await store('/me/profile', ttl), await reload().then(() => read('/me/profile', ttl))]).toEqual([
        'v3',
        'v3',
      ]);
    });

    test('the page that a lapsed session redirects to is not kept', async () => {
      const answer = ({ url }, response, n) =>
        n === 1 ? response.writeHead(302, { location: '/api/sign-in' }).end() : response.end(url);
      const { read } = await setUpSite(browser, answer, entry);
      expect([await read('/orders', ttl), await read('/orders', ttl)]).toEqual(['/api/sign-in', '/api/orders']);
    });

    test.each([
      [{ errors: [{ message: 'down' }] }, 2],
      [{ errors: [{ message: 'down' }], data: { viewer: null } }, 2],
      [{ errors: [{ message: 'in part' }], data: { viewer: 1 } }, 1],
      [{ errors: [], items: [] }, 1],
    ])('%j, asked for twice, takes %i requests', async (body, expected) => {
      const { store, requests } = await setUpSite(browser, (_, response) => response.end(JSON.stringify(body)), entry);
      await store('/graphql?query=q', ttl);
      expect(requests()).toHaveLength(expected);
    });
  });
});
