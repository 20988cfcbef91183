import { build } from 'vite';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { describeInBrowsers } from '../support/browser.js';
import { startSite } from '../support/servers.js';

let script;
beforeAll(async () => {
  const [{ output }] = await build({ mode: 'limiter-script-tag', logLevel: 'silent', build: { write: false } });
  script = output[0].code;
});

/** In a tab. */
function createLimiter(options) {
  const { createLimiter, createTabStore } = limitedFetchLimiter;
  window.limiter = createLimiter({ name: 'jobs', ...options, store: createTabStore() });
}

async function take(tries) {
  const releases = (await Promise.all(Array.from({ length: tries }, () => limiter.tryAcquire()))).filter(Boolean);
  for (const release of releases) release();
  await limiter.idle();
  return releases.length;
}

describeInBrowsers("the limiter's script-tag build, with createTabStore", (browser) => {
  async function openTabs(options, prepare) {
    const site = await startSite(script);
    onTestFinished(site.close);
    const context = await browser.newContext();
    const tabs = [];
    for (let n = 0; n < 2; n++) {
      tabs.push(await browser.openTab(context, { url: prepare ? site.urlWith(prepare) : site.url }));
      await tabs[n].evaluate(createLimiter, options);
    }
    return tabs;
  }

  test('tabs that race share a rate, which outlives a reload, and another name has its own', async () => {
    const rate = { limit: 10, per: '1h' };
    const tabs = await openTabs({ rate });
    const [one, other] = await Promise.all(tabs.map((tab) => tab.evaluate(take, 8)));
    await tabs[0].reload();
    await tabs[0].evaluate(createLimiter, { rate });
    await tabs[1].evaluate(createLimiter, { rate, name: 'other' });
    expect([one + other, await tabs[0].evaluate(take, 8), await tabs[1].evaluate(take, 8)]).toEqual([10, 0, 8]);
  });

  test("a job waits for another tab's slot, and then for its top-up", async () => {
    const [holder, waiter] = await openTabs({ concurrency: 1, quota: 2 });
    const started = (count) => expect.poll(() => waiter.evaluate(() => starts)).toBe(count);
    const status = () => waiter.evaluate(() => limiter.status());
    await holder.evaluate(async () => {
      window.release = await limiter.acquire();
    });
    await waiter.evaluate(() => {
      window.starts = 0;
      for (let n = 0; n < 2; n++) limiter.schedule(() => starts++);
    });
    await expect.poll(status).toMatchObject({ queued: 2, reason: 'concurrency', shared: true });
    await holder.evaluate(() => release());
    await started(1);
    await expect.poll(status).toMatchObject({ queued: 1, running: 0, remaining: 0 });
    await holder.evaluate(() => limiter.topUp(1));
    await started(2);
  });

  if (browser.name !== 'chromium') return;

  test("a group's keys are apart, and none is stored", async () => {
    const [tab] = await openTabs({});
    const [granted, stored] = await tab.evaluate(async () => {
      const { createLimiterGroup, createTabStore } = limitedFetchLimiter;
      const users = createLimiterGroup({ quota: 1, name: 'users', store: createTabStore() });
      const granted = [];
      for (const key of ['dummy-a', 'dummy-a', 'dummy-b']) granted.push(!!(await users.get(key).tryAcquire()));
      const done = (request) =>
        new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
      const store = (await done(indexedDB.open('limited-fetch-limiters')))
        .transaction('budgets')
        .objectStore('budgets');
      return [granted, await Promise.all([done(store.getAllKeys()), done(store.getAll())])];
    });
    expect([granted, stored[0].length]).toEqual([[true, false, true], 2]);
    expect(JSON.stringify(stored)).not.toContain('dummy');
  });

  test('without IndexedDB each tab keeps the limits by itself, and says so once', async () => {
    const [tab] = await openTabs({ quota: 3 }, () => Object.defineProperty(window, 'indexedDB', { value: undefined }));
    await tab.evaluate(() => {
      window.notices = [];
      limiter.on('storage', ({ available, error }) => notices.push([available, error.message]));
    });
    expect(await tab.evaluate(take, 5)).toBe(3);
    expect(await tab.evaluate(() => [notices, limiter.status().shared])).toEqual([
      [[false, 'IndexedDB is missing']],
      false,
    ]);
  });
});
