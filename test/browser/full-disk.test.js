import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';

function fillDisk() {
  const { open } = IDBFactory.prototype;
  window.refusals = 0;
  IDBFactory.prototype.open = function (...args) {
    if (window.hasRoom) return open.apply(this, args);
    window.refusals++;
    const request = { error: new DOMException('full', 'QuotaExceededError') };
    setTimeout(() => request.onerror());
    return request;
  };
}

describeInBrowser('chromium', 'a disk too full to open IndexedDB', (browser) => {
  test('is tried again, however often it fails, and sharing starts once there is room', async () => {
    const { open, url } = await setUpTabs(browser);
    const tab = await open(fillDisk);
    await tab.evaluate(() => {
      window.notices = [];
      limitedFetch.on('storage', ({ available }) => notices.push(available));
    });
    const afterCall = (look) => expect.poll(() => read(tab, url).then(() => tab.evaluate(look, url)));
    await afterCall(() => refusals).toBeGreaterThan(1);
    await tab.evaluate(() => Object.assign(window, { hasRoom: true }).hasRoom);
    await afterCall((url) => [limitedFetch.status(url).shared, notices]).toEqual([true, [false, true]]);
  });
});
