import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { allowCors, startServer, startSite } from '../support/servers.js';

describeInBrowser('chromium', 'under OpenTelemetry and Sentry', (browser) => {
  let site;
  beforeAll(async () => {
    const lib = { entry: fileURLToPath(new URL('tracing-page.js', import.meta.url)), formats: ['iife'], name: 'page' };
    const [{ output }] = await build({ logLevel: 'silent', build: { write: false, minify: false, lib } });
    site = await startSite(output[0].code);
  });
  afterAll(() => site.close());

  async function setUp(order) {
    const server = await startServer(({ url }, response) => {
      allowCors(response);
      response.setHeader('cache-control', 'max-age=600').end(url);
    });
    onTestFinished(server.close);
    const tab = await browser.openTab(await browser.newContext(), site);
    await tab.evaluate((order) => {
      for (const step of order.split(' ')) steps[step]();
    }, order);
    const fetchAll = (paths) =>
      tab.evaluate(
        (url, paths) => Promise.all(paths.map(async (path) => (await fetch(url + path)).text())),
        server.url,
        paths,
      );
    return { tab, fetchAll, requests: () => server.arrivals.filter(({ method }) => method === 'GET') };
  }

  const paths = Array.from({ length: 10 }, (_, n) => `/${n}`);

  test.each([
    'otel sentry',
    'otel sentry install',
    'install sentry otel',
    'sentry install otel',
    'otel install sentry',
  ])('each request is traced once, and a repeat is cached: %s', async (order) => {
    const { tab, fetchAll, requests } = await setUp(order);
    expect(await fetchAll(paths)).toEqual(paths);
    await expect.poll(() => tab.evaluate(() => seen)).toEqual({ otel: 10, sentry: 10 });
    expect(await fetchAll(paths)).toEqual(paths);
    expect(requests().map(({ headers }) => !!(headers.traceparent && headers['sentry-trace']))).toEqual(
      Array(10).fill(true),
    );
  });

  test.each(['assign otel sentry', 'sentry assign otel'])('a plain assignment hangs nothing: %s', async (order) => {
    const { fetchAll, requests } = await setUp(order);
    expect([await fetchAll(paths), requests().length]).toEqual([paths, 10]);
  });
});
