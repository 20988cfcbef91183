import { expect, test } from 'vitest';
import { describeInBrowsers } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';

describeInBrowsers('keepalive calls that wait', (browser) => {
  test('all arrive, though together they are more than the browser takes at pagehide', async () => {
    const { open, server, site, url } = await setUpTabs(browser);
    const tab = await open();
    await tab.evaluate(async (url) => {
      limitedFetch.pause();
      const post = (n) => limitedFetch(`${url}/${n}`, { method: 'POST', body: 'x'.repeat(30_000), keepalive: true });
      await Promise.all(
        [0, 1, 2, 3, 4, 5]
          .map(post)
          .slice(0, 4)
          .map(async (call) => (await call).text()),
      );
    }, url);
    expect(server.arrivals).toHaveLength(4);
    await tab.goto(`${site.url}/away`);
    await expect
      .poll(() =>
        server.arrivals
          .map(({ url }) => url)
          .sort()
          .join(''),
      )
      .toBe('/0/1/2/3/4/5');
  });
});
