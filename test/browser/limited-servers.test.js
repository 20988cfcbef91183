import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { burst } from '../support/cross-origin.js';
import { limitedServers, startDistant } from '../support/limited-servers.js';
import { findProgram } from '../support/programs.js';
import { allowCors, scriptTag, startServer, startSite } from '../support/servers.js';

describeInBrowser('chromium', 'the default client', (browser) => {
  async function tabFor(server, entry) {
    const site = await startSite(await scriptTag(entry));
    onTestFinished(() => Promise.all([site.close(), server?.close()]));
    return browser.openTab(await browser.newContext(), site);
  }

  // These runs mostly wait, so they go side by side, each server being an origin of its own.
  test.each([
    ['main', 'limited', ({ needs }) => !needs || findProgram(needs)],
    ['lite', 'announcing express', (kind, name) => !kind.mostRefusals && name.startsWith('express')],
  ])('of the %s entry delivers 100 calls to each kind of %s server', async (entry, _, isChosen) => {
    const kinds = Object.entries(limitedServers).filter(([name, kind]) => isChosen(kind, name));
    const tab = await tabFor(undefined, entry);
    const runs = kinds.map(async ([name, kind], index) => {
      const server = await startDistant(kind);
      onTestFinished(server.close);
      // Bursts that began together would compete for the processor.
      await sleep(index * 250);
      expect.soft(await burst(tab, server.url, 100), name).toBe(100);
      expect.soft(server.refusals(), name).toBeLessThanOrEqual(kind.mostRefusals);
    });
    await Promise.all(runs);
  });

  test('backs off from 429s that lack CORS headers, and delivers once they stop', async () => {
    let refusesUntil;
    const server = await startServer((_, response) => {
      if (server.arrivals.length === 4) refusesUntil = performance.now() + 1500;
      if (performance.now() < refusesUntil) response.statusCode = 429;
      else allowCors(response);
      response.end();
    });
    expect(await burst(await tabFor(server), server.url, 23)).toBe(23);
    expect(server.arrivals.length - 23).toBeLessThanOrEqual(12);
  });

  test('says so when a 429 hides its Retry-After', async () => {
    const server = await startServer((_, response) => {
      allowCors(response, 'etag');
      response.writeHead(429, { 'retry-after': '1' }).end();
    });
    const seen = await (await tabFor(server)).evaluate(async (url) => {
      const paused = new Promise((resolve) => limitedFetch.on('paused', resolve));
      return [(await limitedFetch(url, { retries: 0 })).status, (await paused).reason];
    }, server.url);
    expect(seen).toEqual([429, 'server-no-timing']);
  });

  test("is not held by a spent quota that the browser's cache replays", async () => {
    const server = await startServer(({ url }, response) => {
      allowCors(response);
      const isFirst = server.arrivals.length === 1;
      const headers = { 'cache-control': 'max-age=600', etag: '"1"', 'ratelimit-reset': isFirst ? 1 : 600 };
      response.writeHead(200, { ...headers, 'ratelimit-remaining': isFirst ? 0 : 9 }).end(url);
    });
    const quotas = await (await tabFor(server)).evaluate(async (url) => {
      await (await limitedFetch(url)).text();
      await limitedFetch.cache.clear();
      await (await limitedFetch(url)).text();
      await (await limitedFetch(`${url}/next`)).text();
      return limitedFetch.status(url).quotas;
    }, server.url);
    expect(quotas).toMatchObject([{ remaining: 9 }]);
    expect(server.arrivals).toHaveLength(3);
  });
});
