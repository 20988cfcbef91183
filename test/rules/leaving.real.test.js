import { describe, expect, test } from 'vitest';
import { afterTest, describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';
import { startHttp2 } from '../support/http2.js';
import { ENTRIES } from '../support/servers.js';

const QUOTA = { 'ratelimit-limit': 100, 'ratelimit-remaining': 90, 'ratelimit-reset': 600 };
const slowly = (_, response) => setTimeout(() => response.end(), 2000);
const writesAt = ({ arrivals }) => arrivals.filter(({ method }) => /^P/.test(method)).map(({ url }) => url);

/** Runs a script in a tab once the driver has seen the evaluation end, as navigating would fail it. */
const later = (tab, script, ...args) => tab.evaluate(`void setTimeout(${script}, 150, ...${JSON.stringify(args)})`);

describeInBrowsers('a write arrives', (browser) => {
  describe.each(Object.keys(ENTRIES))('%s', (entry) => {
    // The others drop fetch's own request too, at least at times.
    test.skipIf(browser.name !== 'chromium').each([
      ["as the page's first call", false, (path) => limitedFetch(path, { method: 'POST' })],
      ['under a quota', true, (path) => limitedFetch(path, { method: 'POST' })],
      [
        'from beforeunload',
        false,
        (path) => addEventListener('beforeunload', () => void limitedFetch(path, { method: 'POST' })),
      ],
    ])('when the page leaves at once, %s', async (_, isWarm, write) => {
      const { open, server, url } = await setUpTabs(
        browser,
        (_, response) => response.writeHead(200, QUOTA).end(),
        entry,
      );
      for (let round = 0; round < 3; round++) {
        const tab = await open();
        if (isWarm) await tab.evaluate(async (url) => void (await limitedFetch(url, { method: 'DELETE' })), `${url}/9`);
        await later(tab, `(path) => { (${write})(path); location.href = '/away'; }`, `${url}/${round}`);
        await expect.poll(() => writesAt(server)).toContain(`/${round}`);
      }
    });

    test('from the pagehide of a frame that is removed, with keepalive', async () => {
      const { open, server, url } = await setUpTabs(browser, undefined, entry);
      const tab = await open();
      await tab.evaluate(async (url) => {
        const frame = Object.assign(document.createElement('iframe'), { src: '/' });
        await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
        const { limitedFetch } = frame.contentWindow;
        frame.contentWindow.onpagehide = () => void limitedFetch(`${url}/bye`, { method: 'POST', keepalive: true });
        frame.remove();
      }, url);
      await expect.poll(() => writesAt(server)).toEqual(['/bye']);
    });

    // Lite begins them all at once, so they fare as fetch's do.
    test.skipIf(entry === 'lite')('as one of a burst', async () => {
      const { open, site } = await setUpTabs(browser, slowly, entry);
      const tab = await open();
      await later(tab, () => {
        for (let n = 0; n < 6; n++) limitedFetch(`/read/${n}`);
        for (let n = 0; n < 8; n++) limitedFetch(`/write/${n}`, { method: 'POST', body: 'text' });
        location.href = '/away';
      });
      await expect.poll(() => writesAt(site)).toHaveLength(8);
    });

    test("and is not undone by another tab's retry", async () => {
      const { open, server, url } = await setUpTabs(
        browser,
        ({ headers }, response) =>
          response.writeHead(headers['x-from'] === 'one' ? 502 : 200, { 'retry-after': 2 }).end(),
        entry,
      );
      const [one, other] = [await open(), await open()];
      const put = async (url, from) => (await limitedFetch(url, { method: 'PUT', headers: { 'x-from': from } })).status;
      const first = one.evaluate(put, url, 'one');
      await expect.poll(() => writesAt(server)).toHaveLength(1);
      expect([await other.evaluate(put, url, 'other'), await first, writesAt(server).length]).toEqual([200, 502, 2]);
    });
  });
});

describeInBrowser('chromium', 'over HTTP/2', (browser) => {
  describe.each(Object.keys(ENTRIES))('%s', (entry) => {
    test('a write that is made with a burst of reads does not wait for them', async () => {
      const server = await startHttp2(({ method }, response) => method === 'POST' && response.end('saved'));
      afterTest(server.close);
      const { open } = await setUpTabs(browser, undefined, entry);
      const text = await (await open()).evaluate(async (url) => {
        for (let n = 0; n < 60; n++) limitedFetch(`${url}/items/${n}`).catch(() => {});
        return (await limitedFetch(`${url}/items/0`, { method: 'POST', signal: AbortSignal.timeout(1500) })).text();
      }, server.url);
      expect(text).toBe('saved');
    });

    test.each([
      ['20 small POSTs', (url, n) => limitedFetch(`${url}/${n}`, { method: 'POST', body: 'text' })],
      ['20 large ones', (url, n) => limitedFetch(`${url}/${n}`, { method: 'POST', body: 'x'.repeat(10_000) })],
      ['20 Requests', (url, n) => limitedFetch(new Request(`${url}/${n}`, { method: 'POST', body: 'text' }))],
      ['20 PUTs to one URL', (url, n) => limitedFetch(url, { method: 'PUT', body: `${n}` })],
      ['20 autosaves', (url, n) => setTimeout(limitedFetch, 9 * n, url, { method: 'PUT', body: `${n}` })],
    ])('%s arrive, though the page leaves 200 ms later', async (_, write) => {
      let writes = 0;
      const server = await startHttp2((request, response) => {
        if (!/^P/.test(request.method)) return response.writeHead(200, { 'access-control-max-age': 60 }).end();
        request.resume().on('end', () => writes++);
        slowly(request, response);
      });
      afterTest(server.close);
      // A page takes a moment to come, as it would over a network.
      const { open, url } = await setUpTabs(browser, (_, response) => setTimeout(() => response.end(), 300), entry);
      const tab = await open();
      await tab.evaluate(async (url) => void (await fetch(url, { method: 'DELETE' })), server.url);
      const script = `(url, away) => {
        for (let n = 0; n < 20; n++) (${write})(url, n);
        setTimeout(() => location.assign(away), 200);
      }`;
      await later(tab, script, server.url, url);
      await expect.poll(() => writes).toBe(20);
    });
  });
});
