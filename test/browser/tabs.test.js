import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { expect, onTestFinished, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { allowCors, startServer, startSite } from '../support/servers.js';

async function setUp(newContext, count, options, handler = (_, response) => response.end('ok')) {
  const site = await startSite();
  const server = await startServer((request, response) => {
    allowCors(response);
    handler(request, response);
  });
  onTestFinished(() => Promise.all([site.close(), server.close()]));
  const context = await newContext();
  async function load(tab) {
    await tab.goto(site.url);
    await tab.evaluate((options) => {
      window.api = limitedFetch.createLimitedFetch(options);
    }, options);
    return tab;
  }
  const tabs = [];
  while (tabs.length < count) tabs.push(await load(await context.newPage()));
  return { server, tabs, load };
}

let batch = 0;
const call = (tab, { url }, count) =>
  tab.evaluate(
    (url, length) => Promise.all(Array.from({ length }, async (_, i) => (await api(`${url}/${i}`)).status)),
    `${url}/${batch++}`,
    count,
  );

for (const [browser, count] of [
  ['chromium', 4],
  ['firefox', 4],
]) {
  describeInBrowser(browser, 'a learned quota', ({ newContext }) => {
    test(`${count} tabs pass 100 calls with no refusal`, async () => {
      const app = express()
        .use(rateLimit({ limit: 20, windowMs: 2000, standardHeaders: 'draft-8', legacyHeaders: false }))
        .use((_, response) => response.end('ok'));
      const { server, tabs } = await setUp(newContext, count, {}, app);
      const statuses = await Promise.all(tabs.map((tab) => call(tab, server, 100 / count)));
      expect(statuses.flat()).toEqual(Array(100).fill(200));
      expect(server.arrivals).toHaveLength(100);
    });
  });
}

describeInBrowser('chromium', 'tabs', ({ newContext }) => {
  test('a reload does not reset a configured rate', async () => {
    const { server, tabs, load } = await setUp(newContext, 1, { rate: { limit: 2, per: '1h' }, maxWait: 3000 });
    expect(await call(tabs[0], server, 2)).toEqual([200, 200]);
    await expect(call(await load(tabs[0]), server, 1)).rejects.toThrow();
    expect(server.arrivals).toHaveLength(2);
  });

  test('three tabs make one request for one cacheable URL', async () => {
    const slow = (_, response) => setTimeout(() => response.end('ok'), 500);
    const { server, tabs } = await setUp(newContext, 3, { ttl: '1h' }, slow);
    const read = (tab) => tab.evaluate(async (url) => (await api(url)).text(), server.url);
    expect(await Promise.all(tabs.map(read))).toEqual(['ok', 'ok', 'ok']);
    expect(server.arrivals).toHaveLength(1);
  });

  test('slots held by a closed tab and a frozen tab come free', async () => {
    let seen = 0;
    const hangTwice = (_, response) => ++seen > 2 && response.end('ok');
    const { server, tabs } = await setUp(newContext, 3, { concurrency: 2 }, hangTwice);
    for (const tab of tabs.slice(0, 2)) call(tab, server, 1).catch(() => {});
    await expect.poll(() => seen, { timeout: 20_000 }).toBe(2);
    await tabs[0].close();
    await (await tabs[1].createCDPSession()).send('Page.setWebLifecycleState', { state: 'frozen' });
    expect(await call(tabs[2], server, 5)).toEqual(Array(5).fill(200));
  });
});
