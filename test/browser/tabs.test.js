import { expect, test } from 'vitest';
import { afterTest, describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { burst, excess, read, setUpTabs } from '../support/cross-origin.js';
import { limitedServers, startDistant } from '../support/limited-servers.js';

const perSecond = (limit) => ({ rate: { limit, per: '1s' } });
const several = (count, open) => Promise.all(Array.from({ length: count }, () => open()));
const sum = (counts) => counts.reduce((a, b) => a + b);
const arrived = (server, count) =>
  expect.poll(() => server.arrivals.length, { timeout: 20_000 }).toBeGreaterThanOrEqual(count);
const setState = async (tab, state) => (await tab.createCDPSession()).send('Page.setWebLifecycleState', { state });
const ttl = { ttl: '1m' };

async function passThroughExpress(browser, tabCount) {
  const { open } = await setUpTabs(browser);
  const tabs = await several(tabCount, open);
  const server = await startDistant(limitedServers['express-rate-limit, draft 8']);
  afterTest(server.close);
  const counts = await Promise.all(tabs.map((tab, n) => burst(tab, server.url, Math.floor((100 + n) / tabCount))));
  return { delivered: sum(counts), refusals: server.refusals() };
}

describeInBrowsers('tabs', (browser) => {
  test('4 pass 100 calls through express-rate-limit with no refusal', async () => {
    expect(await passThroughExpress(browser, 4)).toEqual({ delivered: 100, refusals: 0 });
  });

  test('share a configured rate, which a reload does not reset', async () => {
    const { open, server, url } = await setUpTabs(browser);
    const tabs = await several(4, open);
    expect(sum(await Promise.all(tabs.map((tab) => burst(tab, url, 10, perSecond(5)))))).toBe(40);
    await tabs[0].reload();
    await burst(tabs[0], url, 5, perSecond(5));
    expect(excess(server, 5)).toEqual([]);
  });

  test('share a pause with a reloaded tab and a worker', async () => {
    const { open, server, url } = await setUpTabs(browser, (_, response, n) =>
      response.writeHead(n > 1 ? 200 : 429, { 'retry-after': 3 }).end(),
    );
    const [one, other] = await several(2, open);
    await read(one, `${url}/n/1`, { retries: 0 });
    await one.waitForFunction((url) => limitedFetch.status(url).reason, { polling: 20 }, url);
    await one.reload();
    const inWorker = other.evaluate((url) => {
      const source = `importScripts('${location.origin}/limited-fetch.js'); limitedFetch('${url}/n/2').then(() => postMessage(1));`;
      const worker = new Worker(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })));
      return new Promise((resolve) => worker.addEventListener('message', () => resolve()));
    }, url);
    await Promise.all([inWorker, burst(one, url, 1), burst(other, url, 1)]);
    const [refused, ...later] = server.arrivals;
    expect(later.map(({ at }) => at - refused.at >= 3000)).toEqual([true, true, true]);
  });

  test('make one request for one URL, and hear of its invalidation', async () => {
    const { open, server, url } = await setUpTabs(browser, (_, response, n) =>
      setTimeout(() => response.end(`v${n}`), 500),
    );
    const tabs = await several(3, open);
    expect((await Promise.all(tabs.map((tab) => read(tab, url, ttl)))).sort()).toEqual([
      'cache v1',
      'cache v1',
      'network v1',
    ]);
    expect(await read(await open(), url, ttl)).toBe('cache v1');
    expect(server.arrivals).toHaveLength(1);
    await tabs[0].evaluate((url) => limitedFetch.cache.delete(url), url);
    await expect.poll(() => read(tabs[1], url, ttl)).toBe('network v2');
  });
});

describeInBrowser('chromium', 'tabs', (browser) => {
  test('16 pass 100 calls through express-rate-limit with no refusal', async () => {
    expect(await passThroughExpress(browser, 16)).toEqual({ delivered: 100, refusals: 0 });
  });

  test('share a pause with a service worker', async () => {
    const { open, server, url } = await setUpTabs(browser, (_, response, n) =>
      response.writeHead(n > 1 ? 200 : 429, { 'retry-after': 3 }).end(),
    );
    const tab = await open();
    await read(tab, url, { retries: 0 });
    const status = await tab.evaluate(async (url) => {
      const { serviceWorker } = navigator;
      await serviceWorker.register('/service-worker.js');
      (await serviceWorker.ready).active.postMessage(url);
      return new Promise((resolve) => Object.assign(serviceWorker, { onmessage: ({ data }) => resolve(data) }));
    }, url);
    expect([status, server.arrivals[1].at - server.arrivals[0].at >= 3000]).toEqual([200, true]);
  });

  test('each obeys its own rate and counts the calls of the other', async () => {
    const { open, server, url } = await setUpTabs(browser);
    const [strict, loose] = await several(2, open);
    await burst(strict, url, 1, perSecond(2));
    await burst(loose, url, 4, { rate: { limit: 100, per: '1m' } });
    await burst(strict, url, 1, perSecond(2));
    expect(server.arrivals[5].at - server.arrivals[3].at).toBeGreaterThanOrEqual(1000);
  });

  test('closing one and freezing another loses no other call, and the thawed one keeps the limit', async () => {
    const { open, server, url } = await setUpTabs(browser, (_, response) => setTimeout(() => response.end(), 200));
    const tabs = await several(4, open);
    const runs = tabs.map((tab) => burst(tab, url, 12, perSecond(8)).catch(() => 'closed'));
    await arrived(server, 10);
    await Promise.all([tabs[0].close(), setState(tabs[1], 'frozen')]);
    expect(await Promise.all(runs.slice(2))).toEqual([12, 12]);
    const beforeThaw = server.arrivals.length;
    await setState(tabs[1], 'active');
    expect(await runs[1]).toBe(12);
    expect(excess({ arrivals: server.arrivals.slice(beforeThaw - 8) }, 8)).toEqual([]);
  });

  test('a long queue, even with late timers, does not starve a single call', async () => {
    const { open, server, url } = await setUpTabs(browser);
    const late = await open(() => {
      const { setTimeout: start } = window;
      window.setTimeout = (callback, ms, ...rest) => start(callback, ms + 60_000, ...rest);
    });
    const [busy, single] = await several(2, open);
    for (const tab of [late, busy]) burst(tab, url, 100, perSecond(5)).catch(() => {});
    await arrived(server, 10);
    await burst(single, url, 1, perSecond(5));
    expect(server.arrivals.length).toBeLessThanOrEqual(35);
    expect(excess(server, 5)).toEqual([]);
  });

  test('a tab that passes its slots on still makes room for a second, and keeps the concurrency', async () => {
    const load = { now: 0, most: 0 };
    const { open, server, url } = await setUpTabs(browser, (_, response) => {
      load.most = Math.max(load.most, ++load.now);
      setTimeout(() => response.end(`${load.now--}`), 20);
    });
    const [busy, single] = await several(2, open);
    const long = burst(busy, url, 400, { concurrency: 2 });
    await arrived(server, 10);
    await burst(single, url, 1, { concurrency: 2 });
    expect(server.arrivals.length).toBeLessThan(300);
    expect([await long, load.most]).toEqual([400, 2]);
  });

  test.concurrent.each(['closed', 'frozen'])('take over a URL from a tab that is %s mid-request', async (fate) => {
    const { open, server, url } = await setUpTabs(browser, (_, response, n) => n > 1 && response.end('second'));
    const [one, other] = await several(2, open);
    read(one, url, ttl).catch(() => {});
    await arrived(server, 1);
    await (fate === 'closed' ? one.close() : setState(one, 'frozen'));
    expect(await read(other, url, { ...ttl, maxWait: '10s' })).toBe('network second');
  });

  test('a page comes back from the back/forward cache, and obeys the pause that it missed', async () => {
    const { open, server, site, url } = await setUpTabs(browser, (_, response, n) =>
      response.writeHead(n === 2 ? 429 : 200, { 'retry-after': 3 }).end(),
    );
    const other = await open();
    const tab = await open();
    await read(tab, `${url}/1`);
    await tab.evaluate(() => Object.assign(window, { marker: true }) && limitedFetch.cache.usage());
    await tab.goto(`${site.url}/away`);
    await read(other, `${url}/2`, { retries: 0 });
    await tab.goBack();
    expect(await tab.evaluate(() => window.marker)).toBe(true);
    await read(tab, `${url}/3`);
    expect(server.arrivals[2].at - server.arrivals[1].at).toBeGreaterThanOrEqual(3000);
  });

  test('so does a page whose first call is made at pagehide', async () => {
    const { open, server, site, url } = await setUpTabs(browser);
    const other = await open();
    const tab = await open();
    await tab.evaluate((url) => {
      window.marker = true;
      addEventListener('pagehide', () => limitedFetch(url, { method: 'POST', keepalive: true }), { once: true });
    }, url);
    await tab.goto(`${site.url}/away`);
    await expect.poll(() => server.arrivals.length).toBe(1);
    await read(other, `${url}/2`, { ttl: '1m' });
    await tab.goBack();
    expect(await tab.evaluate(() => window.marker)).toBe(true);
  });

  test.each([
    [
      'locks and crypto are missing',
      true,
      () => [delete Navigator.prototype.locks, delete Crypto.prototype.subtle, delete Crypto.prototype.randomUUID],
    ],
    ['BroadcastChannel is missing', false, () => delete window.BroadcastChannel],
    [
      'sharing is off',
      false,
      () =>
        addEventListener('load', () =>
          Object.assign(window, { limitedFetch: limitedFetch.createLimitedFetch({ shared: false }) }),
        ),
    ],
  ])('limits hold when %s, and status says shared: %s', async (_, shared, prepare) => {
    const { open, server, url } = await setUpTabs(browser);
    const tab = await open(prepare);
    expect(await burst(tab, url, 4, perSecond(2))).toBe(4);
    expect(excess(server, 2)).toEqual([]);
    expect(await tab.evaluate((url) => limitedFetch.status(url).shared, url)).toBe(shared);
  });
});
