import { build } from 'vite';
import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';

describeInBrowser('chromium', 'resetAll', (browser) => {
  test('empties IndexedDB too, for a copy of the library that it was not bundled with', async () => {
    const lib = { entry: 'src/testing/index.ts', formats: ['iife'], name: 'testing' };
    const [{ output }] = await build({ logLevel: 'silent', build: { write: false, lib } });
    const { open, server, url } = await setUpTabs(browser, ({ url }, response, n) => {
      if (url === '/busy') response.writeHead(429, { 'retry-after': 3600 }).end();
      else if (url !== '/hung') response.end(`v${n}`);
    });
    const tab = await open();
    await tab.addScriptTag({ content: output[0].code });
    const ttl = { ttl: '1h' };
    expect(await read(tab, url, ttl)).toBe('network v1');
    await tab.evaluate((url) => void limitedFetch(`${url}/hung`), url);
    await expect.poll(() => server.arrivals.length).toBe(2);
    await read(tab, `${url}/busy`);
    await tab.evaluate(() => testing.resetAll());
    const status = await tab.evaluate((url) => limitedFetch.status(url), url);
    expect(status).toEqual({ quotas: [], queued: 0, running: 0, shared: true });
    await tab.reload();
    expect(await read(tab, url, { ...ttl, maxWait: '2s' })).toBe('network v4');
    expect(await read(tab, `${url}/busy`)).toBe('network ');
  });
});
