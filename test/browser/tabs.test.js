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
  ['chromium', 16],
  ['firefox', 4],
]) {
  describeInBrowser(browser, 'a learned quota', ({ newContext }) => {
    test(`${count} tabs pass 100 calls with no refusal`, async () => {
      const app = express()
        .use(rateLimit({ limit: 20, windowMs: 2000, standardHeaders: 'draft-8', legacyHeaders: false }))
        .use((_, response) => response.end('ok'));
      const { server, tabs } = await setUp(newContext, count, {}, app);
      const statuses = await Promise.all(tabs.map((tab, i) => call(tab, server, Math.floor((100 + i) / count))));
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

  test('four tabs hold one configured rate as the server sees it', async () => {
    const { server, tabs } = await setUp(newContext, 4, { rate: { limit: 5, per: '1h' }, maxWait: 3000 });
    const outcomes = await Promise.allSettled(tabs.flatMap((tab) => [1, 2, 3].map(() => call(tab, server, 1))));
    expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(5);
    expect(server.arrivals).toHaveLength(5);
  });

  test('with sharing off, each tab has a budget of its own', async () => {
    const { server, tabs } = await setUp(newContext, 2, { rate: { limit: 1, per: '1h' }, shared: false });
    for (const tab of tabs) expect(await call(tab, server, 1)).toEqual([200]);
    expect(await tabs[0].evaluate((url) => api.status(url).shared, server.url)).toBe(false);
  });

  test('a pause holds in another tab, in a worker and after a reload', async () => {
    const refuse = (_, response) => response.writeHead(429, { 'retry-after': '3600' }).end();
    const { server, tabs, load } = await setUp(newContext, 2, {}, refuse);
    expect(await call(tabs[0], server, 1)).toEqual([429]);
    await expect
      .poll(() => tabs[0].evaluate((url) => api.status(url).reason, server.url), { timeout: 10_000 })
      .toBe('server-retry-after');
    for (const tab of [tabs[1], await load(tabs[0])])
      expect(await tab.evaluate((url) => api(url).catch((error) => error.name), server.url)).toBe('RateLimitError');
    const inWorker = await tabs[1].evaluate((url) => {
      const code = `importScripts('${origin}/limited-fetch.js'); limitedFetch('${url}').then((r) => r.status, (e) => e.name).then(postMessage)`;
      return new Promise((resolve) => {
        new Worker(URL.createObjectURL(new Blob([code]))).onmessage = ({ data }) => resolve(data);
      });
    }, server.url);
    expect(inWorker).toBe('RateLimitError');
    expect(server.arrivals).toHaveLength(1);
  });

  test("a long queue does not starve another tab's call", async () => {
    const { server, tabs } = await setUp(newContext, 2, { minInterval: 300 });
    call(tabs[0], server, 500).catch(() => {});
    await expect.poll(() => server.arrivals.length, { timeout: 20_000 }).toBeGreaterThan(0);
    expect(await call(tabs[1], server, 1)).toEqual([200]);
    expect(server.arrivals.length).toBeLessThan(50);
  });

  test("invalidation reaches another tab's memory", async () => {
    let version = 0;
    const { server, tabs } = await setUp(newContext, 2, { ttl: '1h' }, (_, response) => response.end(`${++version}`));
    const read = (tab) => tab.evaluate(async (url) => (await api(url)).text(), server.url);
    expect([await read(tabs[0]), await read(tabs[1])]).toEqual(['1', '1']);
    await tabs[0].evaluate((url) => api.cache.delete(url), server.url);
    await expect.poll(() => read(tabs[1]), { timeout: 10_000 }).toBe('2');
  });

  test('a page returns from the back/forward cache and obeys the pause that it missed', async () => {
    let seen = 0;
    const { server, tabs } = await setUp(newContext, 2, {}, (_, response) =>
      response.writeHead(seen++ ? 429 : 200, seen > 1 ? { 'retry-after': '3600' } : {}).end(),
    );
    const status = (tab) => tab.evaluate((url) => api.status(url), server.url);
    await tabs[0].bringToFront();
    await call(tabs[0], server, 1);
    await tabs[0].evaluate(() => api.cache.usage());
    await tabs[0].goto(`${tabs[0].url()}elsewhere`);
    expect(await call(tabs[1], server, 1)).toEqual([429]);
    await expect.poll(async () => (await status(tabs[1])).reason, { timeout: 10_000 }).toBe('server-retry-after');
    await tabs[0].goBack();
    // Only a restored page still has `api`.
    expect(await tabs[0].evaluate((url) => api(url).catch((error) => error.name), server.url)).toBe('RateLimitError');
    expect(server.arrivals).toHaveLength(2);
  });
});
