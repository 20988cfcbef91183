import { build } from 'vite';
import { expect, test } from 'vitest';
import { afterTest, describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';
import { startServer } from '../support/servers.js';

const token = { headers: { authorization: 'Bearer SECRET' } };

/** Keeps in `shown` only what a subscriber is told. */
const watch = (tab, url) =>
  tab.evaluate((url) => {
    const { subscribe, getSnapshot } = limitedFetch.watch(url);
    subscribe(() => Object.assign(globalThis, { shown: getSnapshot() }));
  }, url);
const shownIn = (tab) => expect.poll(() => tab.evaluate(() => globalThis.shown));

let moduleBuild;

describeInBrowsers('a wait', (browser) => {
  test("shows the latest quota of an SDK's token in every tab", async () => {
    const { open, url } = await setUpTabs(browser, ({ url }, response) =>
      response.writeHead(200, { ratelimit: `limit=9, remaining=${url.at(-1)}, reset=600` }).end(),
    );
    const tabs = [await open(), await open()];
    for (const tab of tabs) await watch(tab, url);
    for (const remaining of [8, 7]) {
      await read(tabs[0], `${url}/n/${remaining}`, token);
      for (const tab of tabs) await shownIn(tab).toMatchObject({ quotas: [{ remaining }], running: 0, shared: true });
    }
  });

  test('shows after a reload, is logged without its credentials, and is lifted in every tab by reset', async () => {
    let isRefusing = true;
    const { open, url } = await setUpTabs(browser, (_, response) =>
      response.writeHead(isRefusing ? 429 : 200, isRefusing ? { 'retry-after': 3600 } : {}).end(),
    );
    const tabs = [await open(), await open()];
    const [reloaded, waiting] = tabs;
    const paused = { reason: 'server-retry-after', waitMs: expect.closeTo(3_600_000, -5) };
    await watch(waiting, url);
    await read(reloaded, `${url}/a?key=SECRET`, token);
    await shownIn(waiting).toMatchObject(paused);
    await reloaded.reload();
    await watch(reloaded, url);
    await shownIn(reloaded).toMatchObject(paused);

    await waiting.evaluate(
      (url, token) => {
        globalThis.lines = [];
        console.log = (...args) => lines.push(args.join(' '));
        limitedFetch.configure({ debug: true, maxPause: '2h' });
        globalThis.pending = limitedFetch(`${url}/a?key=SECRET`, token);
      },
      url,
      token,
    );
    await expect.poll(() => waiting.evaluate(() => lines.join())).toMatch(/key=… waits [\d.]+ s: server-retry-after/);
    isRefusing = false;
    // This tab has never heard of the origin.
    await (await open()).evaluate(() => limitedFetch.reset());
    expect(await waiting.evaluate(async () => (await pending).status)).toBe(200);
    for (const tab of tabs) await shownIn(tab).toEqual({ quotas: [], queued: 0, running: 0, shared: true });
    expect(await waiting.evaluate(() => lines.join())).not.toContain('SECRET');
  });

  test('the ES module build needs no bundler and no other file', async () => {
    moduleBuild ??= build({ mode: 'script-module', logLevel: 'silent', build: { write: false } });
    const [{ output }] = await moduleBuild;
    const site = await startServer(({ url }, response) => {
      if (url === '/data') return response.end('data');
      if (url === `/${output[0].fileName}`)
        return response.setHeader('content-type', 'text/javascript').end(output[0].code);
      response.setHeader('content-type', 'text/html').end(`<!doctype html><script type="module">
        import { limitedFetch, responseInfo } from './limited-fetch.esm.min.js';
        const response = await limitedFetch('/data', { ttl: '1 hour' });
        const text = await response.text();
        await limitedFetch.cache.usage();
        globalThis.shown = [text, responseInfo(response).source];
      </script>`);
    });
    afterTest(site.close);
    const tab = await browser.openTab(await browser.newContext(), site);
    await shownIn(tab).toEqual(['data', 'network']);
    await tab.reload();
    await shownIn(tab).toEqual(['data', 'cache']);
  });
});

describeInBrowser('chromium', 'a wait', (browser) => {
  test('for the slots of another tab ends when that tab has gone without a word', async () => {
    const { open, url } = await setUpTabs(browser, () => {});
    const [busy, watching] = [await open(), await open()];
    for (const tab of [busy, watching]) await tab.evaluate(() => limitedFetch.configure({ concurrency: 6 }));
    await watch(watching, url);
    await busy.evaluate((url) => {
      for (let n = 0; n < 6; n++) limitedFetch(`${url}/?${n}`);
    }, url);
    await shownIn(watching).toMatchObject({ reason: 'concurrency' });
    await busy.close();
    await shownIn(watching).not.toHaveProperty('reason');
  });
});
