import { expect, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { read, setUpTabs } from '../support/cross-origin.js';
import { inStores } from '../support/indexeddb.js';

describeInBrowser('chromium', 'budgets in IndexedDB', (browser) => {
  test('once an origin is known, a call that nothing holds leaves before any transaction', async () => {
    const { open, url } = await setUpTabs(browser);
    const tab = await open();
    const stepsOfCall = (url) =>
      new Promise((resolve) => {
        const steps = [];
        const [{ transaction }, native] = [IDBDatabase.prototype, fetch];
        IDBDatabase.prototype.transaction = function (...args) {
          steps.push('transaction');
          return transaction.apply(this, args);
        };
        window.fetch = (...args) => steps.push('sent') && native(...args);
        limitedFetch(`${url}/${Date.now()}`).then(() => {
          IDBDatabase.prototype.transaction = transaction;
          window.fetch = native;
          resolve(steps[0]);
        });
      });
    expect(await tab.evaluate(stepsOfCall, url)).toBe('transaction');
    await expect.poll(() => tab.evaluate(stepsOfCall, url)).toBe('sent');
  });

  test("an idle origin's record is swept, and another version's is left alone", async () => {
    const { open, site, url } = await setUpTabs(browser);
    const tab = await open();
    await read(tab, url);
    await inStores(tab, (store, done) => store.name === 'budgets' && done(store.put({ version: 2 }, 'v2 origin')));
    const nextDay = await open(() => {
      const { now } = Date;
      Date.now = () => now() + 86_400_000;
    });
    await read(nextDay, site.url);
    const [keys] = await inStores(nextDay, (store, done) => done(store.getAllKeys()));
    expect(keys).toEqual([`v1 ${site.url}`, 'v2 origin']);
  });
});
