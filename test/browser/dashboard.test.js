import { expect, test } from 'vitest';
import { afterTest, describeInBrowsers } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';
import { startDistant } from '../support/limited-servers.js';
import { startExpress } from '../support/limiters.js';

/** Runs in the page. Clicks four times over a window, and gives the reasons for which any click waited. */
async function click(url) {
  const reasons = [];
  limitedFetch.on('waiting', ({ reason }) => reasons.push(reason));
  const statuses = [];
  for (let n = 0; n < 4; n++) {
    statuses.push((await limitedFetch(`${url}/items/${1000 + n}`)).status);
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
  return { statuses, reasons };
}

describeInBrowsers('a dashboard in two tabs', (browser) => {
  test('one syncs against express-rate-limit, and no click in the other waits', async () => {
    const server = await startDistant({
      start: () => startExpress({ limit: 40, windowMs: 8000, standardHeaders: 'draft-8' }),
    });
    afterTest(server.close);
    const { open } = await setUpTabs(browser);
    const [syncing, clicking] = [await open(), await open()];
    await syncing.evaluate((url) => {
      const calls = Array.from({ length: 60 }, (_, n) => limitedFetch(`${url}/items/${n}`, { background: true }));
      window.job = Promise.all(calls).then((all) => all.filter(({ ok }) => ok).length);
      return new Promise((resolve) => limitedFetch.on('waiting', ({ reason }) => reason === 'room-kept' && resolve()));
    }, server.url);
    expect(await clicking.evaluate(click, server.url)).toEqual({ statuses: [200, 200, 200, 200], reasons: [] });
    expect([await syncing.evaluate(() => job), server.refusals()]).toEqual([60, 0]);
  });
});
