// What a cache may answer and keep. The lite entry has no cache without IndexedDB, so this takes a browser.
import { describe, expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';
import { ENTRIES } from '../support/servers.js';

describeInBrowser('chromium', 'under a ttl', (browser) => {
  describe.concurrent.each(Object.keys(ENTRIES))('%s', (entry) => {
    test.each([
      [200, {}, {}, 1],
      [203, {}, {}, 1],
      [200, { 'cache-control': 'no-cache' }, {}, 1],
      [200, { 'x-note': 'no-store event-stream' }, {}, 1],
      [202, {}, {}, 2],
      [206, { 'content-range': 'bytes 0-1/9' }, {}, 2],
      [404, {}, {}, 2],
      [200, { 'cache-control': 'no-store' }, {}, 2],
      [200, { 'cache-control': 'max-age=0, No-Store' }, {}, 2],
      [200, { vary: 'Origin, *' }, {}, 2],
      [200, { 'content-type': 'Text/Event-Stream' }, {}, 2],
      [200, {}, { cache: 'no-store' }, 2],
      [200, {}, { cache: 'no-cache' }, 2],
      [200, {}, { headers: { range: 'bytes=0-1' } }, 2],
      [200, {}, { headers: { 'if-none-match': '"1"' } }, 2],
      [200, {}, { headers: { 'cache-control': 'no-store' } }, 2],
      [200, {}, { headers: { 'cache-control': 'no-cache' } }, 2],
      [200, {}, { next: { tags: [] } }, 2],
    ])('a %i with %j, asked for twice with %j, takes %i requests', async (status, headers, init, expected) => {
      let count = 0;
      const answer = (_, response) => response.writeHead(status, headers).end(`v${++count}`);
      const { open, url } = await setUpTabs(browser, answer, entry);
      const seen = await (await open()).evaluate(
        async (url, init) => {
          const read = () =>
            limitedFetch(url, { ...init, ttl: '1m' }).then(async (each) => [each.status, await each.text()]);
          return [await read(), await read()];
        },
        url,
        init,
      );
      expect(seen).toEqual([
        [status, 'v1'],
        [status, `v${expected}`],
      ]);
    });
  });
});
