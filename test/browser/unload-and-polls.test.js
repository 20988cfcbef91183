import { expect, onTestFinished, test } from 'vitest';
import { describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';
import { startHttp2 } from '../support/http2.js';
import { ENTRIES } from '../support/servers.js';

/** Runs in the page. Goes on once `cue` has answered. */
function postAndLeave(round, cue) {
  const api = limitedFetch.createLimitedFetch({ name: `${round}`, rate: { limit: 1, per: '1h' } });
  fetch(cue).then(() => {
    for (const name of ['free', 'held']) api(`/${name}/${round}`, { method: 'POST', body: 'bye', keepalive: true });
    location.assign('/away');
  });
}

describeInBrowsers('keepalive', (browser) => {
  test.each(Object.keys(ENTRIES))('%s: a POST just before navigating arrives, even past a rate', async (entry) => {
    let evaluation;
    // Navigating would fail an evaluation that the driver has not seen end, so the page waits for this answer.
    const { open, site, url } = await setUpTabs(browser, (_, response) => evaluation.then(() => response.end()), entry);
    const arrived = () => site.arrivals.filter(({ method }) => method === 'POST').map(({ url }) => url);
    const expected = [];
    for (let round = 0; round < 3; round++) {
      // The last round's tab may still be navigating.
      const tab = await open();
      evaluation = tab.evaluate(postAndLeave, round, url);
      await evaluation;
      expected.push(`/free/${round}`, `/held/${round}`);
      await expect.poll(arrived).toEqual(expected);
    }
  });
});

describeInBrowser('chromium', 'over HTTP/2', (browser) => {
  test('six long polls in one tab do not starve a call in another', async () => {
    let polls = 0;
    const server = await startHttp2(({ url }, response) => (url.startsWith('/poll') ? polls++ : response.end('ok')));
    onTestFinished(server.close);
    const { open } = await setUpTabs(browser);
    const [one, other] = [await open(), await open()];
    await one.evaluate((url) => {
      for (let n = 0; n < 6; n++) limitedFetch(`${url}/poll/${n}`).catch(() => {});
    }, server.url);
    await expect.poll(() => polls).toBe(6);
    expect(await other.evaluate(async (url) => (await limitedFetch(`${url}/items`)).text(), server.url)).toBe('ok');
  });
});
