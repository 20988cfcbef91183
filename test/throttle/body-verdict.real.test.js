import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { describeInBrowsers } from '../support/browser.js';
import { bundleForNode } from '../support/bundle.js';
import { setUpTabs } from '../support/cross-origin.js';
import { startServer } from '../support/servers.js';

const endless = ({ url }, response) => response.writeHead(Number(url.slice(1))).write('x'.repeat(5000));

test('in Node, an abort after a look at the body fails that body and not the process', async () => {
  const [probe, server] = await Promise.all([
    bundleForNode(new URL('abort-probe.js', import.meta.url)),
    startServer(endless),
  ]);
  onTestFinished(server.close);
  const runs = ['200 GET', '200 POST', '403 GET'].map((each) =>
    promisify(execFile)(process.execPath, [probe, ...`${server.url}/${each}`.split(' ')]),
  );
  expect((await Promise.all(runs)).map(({ stdout }) => stdout)).toEqual(Array(3).fill('AbortError\n'));
});

describeInBrowsers('after a look at the body', (browser) => {
  test('a response is as fetch gives it, and an abort still ends the reading', async () => {
    const { open, url } = await setUpTabs(browser, (request, response) =>
      request.url === '/short' ? response.writeHead(403).end('no') : endless(request, response),
    );
    const run = async (url, isNative) => {
      const client = isNative ? fetch : limitedFetch.createLimitedFetch({ isRateLimited: () => false });
      const results = [];
      for (const path of ['/short', '/200', '/403']) {
        const controller = new AbortController();
        const response = await client(url + path, { method: 'POST', signal: controller.signal });
        const reading = response.text().catch(({ name }) => name);
        if (path !== '/short') controller.abort();
        results.push([response.status, response.url, response.type, await reading]);
      }
      return results;
    };
    const tab = await open();
    expect(await tab.evaluate(run, url, false)).toEqual(await tab.evaluate(run, url, true));
  });
});
