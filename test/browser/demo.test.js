import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import axe from 'axe-core';
import express from 'express';
import { getResponse } from 'msw';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { API } from '../../demo/github.ts';
import { createHandlers } from '../../demo/sandbox/handlers.ts';
import { describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { startServer } from '../support/servers.js';
import { sourceOfCall } from '../support/webdriver.js';

const GITHUB_CORS = {
  'access-control-allow-origin': '*',
  'access-control-allow-headers': 'Authorization, If-None-Match, If-Modified-Since, X-GitHub-Api-Version',
  'access-control-expose-headers':
    'ETag, Link, Retry-After, X-RateLimit-Limit, X-RateLimit-Remaining, X-RateLimit-Used, X-RateLimit-Reset, X-RateLimit-Resource',
};
const RACE_RESULT = /^fetch: 8 answered and 16 refused.*limitedFetch: 24 answered and 0 refused/;
const MARKUP = '<img src=x>';

let folder;

/** The sandbox's handlers on a second origin, so that real CORS rules apply. */
async function serveGitHub(limits) {
  const handlers = createHandlers({ latencyMs: 0, ...limits });
  const requests = [];
  const server = await startServer(
    express().use(async ({ method, url, headers }, out) => {
      out.set(GITHUB_CORS);
      if (method === 'OPTIONS') return out.sendStatus(204);
      requests.push(url);
      const response = await getResponse(handlers, new Request(API + url, { headers }));
      out
        .status(response.status)
        .set(Object.fromEntries([...response.headers].filter(([name]) => name !== 'content-length')));
      out.end((await response.text()).replaceAll('Sample data', MARKUP));
    }),
  );
  onTestFinished(server.close);
  return { origin: server.url, requests };
}

const expectText = (page, selector, text) =>
  expect.poll(() => page.$eval(selector, (node) => node.textContent), { timeout: 20_000 }).toMatch(text);

/** Runs in the page. */
const panelText = (selector) =>
  document.querySelector('limited-fetch-devtools')?.shadowRoot.querySelector(selector)?.textContent ?? '';

const expectInPanel = (page, selector, text) =>
  expect.poll(() => page.evaluate(panelText, selector), { timeout: 20_000 }).toMatch(text);

async function expectAccessible(page) {
  await page.evaluate(axe.source);
  for (const value of ['light', 'dark']) {
    await page.emulateMediaFeatures([{ name: 'prefers-color-scheme', value }]);
    expect((await page.evaluate(() => window.axe.run())).violations).toEqual([]);
  }
}

const countOf = (page, selector) => page.$$eval(selector, (nodes) => nodes.length);

async function enter(page, selector, text) {
  await page.$eval(selector, (field) => field.select());
  await page.type(selector, text);
  await page.keyboard.press('Enter');
}

/** The last answers are stored just after they are shown. */
async function reloadOnceStored(page) {
  await page.evaluate(async () => {
    const request = indexedDB.open('limited-fetch:github-demo');
    await new Promise((resolve) => request.addEventListener('success', resolve));
    const transaction = request.result.transaction('responses');
    transaction.objectStore('responses').count();
    await new Promise((resolve) => transaction.addEventListener('complete', resolve));
  });
  await page.reload();
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'demo-'));
  await build({ logLevel: 'error', build: { outDir: folder } });
});

afterAll(() => rm(folder, { recursive: true, force: true }));

/** Runs in the page. Calls meant for GitHub go to this origin, or fail as they do offline. */
function redirectFetch(origin) {
  const send = window.fetch;
  window.fetch = async (input, init) => {
    if (!origin) throw new TypeError('Failed to fetch');
    const { url, headers, signal, cache } = new Request(input, init);
    const { pathname, search } = new URL(url);
    return send(origin + pathname + search, { headers, signal, cache });
  };
}

async function openDemo(browser, search, github) {
  const html = (await readFile(join(folder, 'index.html'), 'utf8')).replace(
    '<script',
    (tag) => `<script>${sourceOfCall(redirectFetch, github?.origin)}</script>${tag}`,
  );
  const site = await startServer(
    express()
      .get('/sub/path/', (_, response) => response.send(html))
      .use('/sub/path', express.static(folder)),
  );
  onTestFinished(site.close);
  return browser.openTab(await browser.newContext(), { url: `${site.url}/sub/path/${search}` });
}

describeInBrowsers('the demo', (browser) => {
  test('looks up a pasted URL across origins, and a reload makes no request', async () => {
    const github = await serveGitHub();
    const page = await openDemo(browser, '?count=10', github);
    await enter(page, '#user', 'https://github.com/Sample-User/sample-1');
    await expectText(page, '#coverage', '10 of 10 repositories, by bytes');
    await expectInPanel(page, '.limit', '49 of 60');
    await expectText(page, '#repositories', MARKUP);
    await reloadOnceStored(page);
    await expectInPanel(page, '#cached', /^11$/);
    expect(github.requests).toHaveLength(11);

    await page.$eval('limited-fetch-devtools', (host) =>
      host.shadowRoot.querySelector('[data-action=clear-cache]').click(),
    );
    await expectInPanel(page, '.message', 'Cache cleared');
    await page.click('#lookup button');
    await expectInPanel(page, '#sent', /^11$/);
  });
});

describeInBrowser('chromium', 'the demo', (browser) => {
  const open = (search, github) => openDemo(browser, search, github);

  test('the first view has an example, the race and the install line, and asks nothing of GitHub', async () => {
    const github = await serveGitHub();
    const page = await open('', github);
    await expectText(page, '#hero', 'drop-in fetch');
    await expectText(page, '#install', /npm install.*import \{ limitedFetch \}/s);
    await expectText(page, '#coverage', '10 of 10 repositories, by bytes');
    await page.waitForSelector('#sample-badge', { visible: true });
    await page.waitForSelector('#placeholder', { hidden: true });
    await expectInPanel(page, '#sent', /^11$/);
    await expectText(page, '#race-verdict', RACE_RESULT);
    expect(await countOf(page, '#race-plain .plot span.refused')).toBe(16);
    expect(await countOf(page, '#race-limited .plot span.answered')).toBe(24);
    await expectAccessible(page);
    expect(github.requests).toEqual([]);

    await enter(page, '#user', 'sample-org');
    await expectText(page, '#result-title', 'sample-org');
    await page.waitForSelector('#sample-badge', { hidden: true });
    expect(github.requests[0]).toMatch('/users/sample-org/repos');
  });

  test('the keyboard replays the race, which with reduced motion is drawn only at the start and as each lane ends', async () => {
    const page = await open('');
    async function drawingsInReplay() {
      await page.$eval('#race-limited .plot', (plot) => {
        const drawings = [];
        window.drawings = drawings;
        new MutationObserver((records) => drawings.push(...records)).observe(plot, { childList: true });
      });
      await page.focus('#race-run');
      await page.keyboard.press('Enter');
      await expectText(page, '#race-verdict', RACE_RESULT);
      return page.evaluate(() => window.drawings.length);
    }
    await expectText(page, '#race-verdict', RACE_RESULT);
    expect(await drawingsInReplay()).toBeGreaterThan(3);
    await page.emulateMediaFeatures([{ name: 'prefers-reduced-motion', value: 'reduce' }]);
    expect(await drawingsInReplay()).toBe(3);
    expect(await page.evaluate(() => document.activeElement.id)).toBe('race-run');
  });

  test('a second tab shares one limit with the first, at one server', async () => {
    const first = await open('?sandbox');
    await expectText(first, '#coverage', 'by bytes');
    const [target] = await Promise.all([
      first.browserContext().waitForTarget((each) => each.url().includes('second-tab')),
      first.click('#tabs-open'),
    ]);
    const second = await target.page();
    for (const tab of [second, first]) {
      await expectText(tab, '#tabs-verdict', '30 calls from 2 tabs, at most 5 a second, none refused.');
      await expectText(tab, '#tabs-totals', 'This tab: 15Other tabs: 15');
    }
    await expectAccessible(second);
    await second.close();
    await first.click('#tabs-run');
    await expectText(first, '#tabs-verdict', '15 calls from one tab');
  });

  test("the manual's link opens its index, whose links open its pages", async () => {
    const page = await open('');
    await Promise.all([page.waitForNavigation(), page.click('#manual-link')]);
    await expectText(page, '#manual-page h1', /^limited-fetch$/);
    await expect.poll(() => page.$eval('#manual-page img', (image) => image.naturalWidth)).toBeGreaterThan(0);
    await expectAccessible(page);
    await Promise.all([page.waitForNavigation(), page.click('#manual-page a[href^="?manual=docs/"]')]);
    const source = await readFile(new URL(page.url()).searchParams.get('manual'), 'utf8');
    await expectText(page, '#manual-page h1', source.match(/^# (.+)/)[1].replaceAll('`', ''));
  });

  test('keeps a partial result when the quota ends, and a token takes effect at once', async () => {
    const page = await open('?user=sample-user&count=10', await serveGitHub({ limit: 5, windowMs: 3_600_000 }));
    await expectText(page, '#coverage', '4 of 10 repositories, by bytes');
    await page.waitForSelector('#countdown', { visible: true });
    await expectText(page, '#countdown', /goes on by itself in (59|60):/);
    await page.setViewport({ width: 360, height: 640 });
    const topOf = (selector) => page.$eval(selector, (node) => node.getBoundingClientRect().top);
    expect(Math.abs((await topOf('#countdown')) - (await topOf('#token')))).toBeLessThan(160);
    await enter(page, '#token', 'wrong');
    await expectText(page, '#message', 'did not accept the token');
    await enter(page, '#token', 'sample-token');
    await expectText(page, '#coverage', '10 of 10 repositories, by bytes');
  });

  test('follows Link past 100, goes on past failing repositories, and asks for none again', async () => {
    const github = await serveGitHub({ limit: 500 });
    const page = await open('?user=sample-org&count=200&forks', github);
    await expectText(page, '#message', '3 of 130 could not be read');
    await expectText(page, '#coverage', '127 of 130 repositories, by bytes');
    await page.waitForSelector('#problems', { visible: true });
    await expectText(page, '#problems', 'Not found: sample-13');
    const loaded = await page.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name));
    expect(loaded.filter((name) => name.endsWith('.js'))).toHaveLength(1);
    await reloadOnceStored(page);
    await expectText(page, '#message', '3 of 130 could not be read');
    expect(github.requests).toHaveLength(132);
  });

  test('goes on by itself at the reset', async () => {
    const github = await serveGitHub({ limit: 6, windowMs: 2000 });
    const page = await open('?user=sample-user&count=10', github);
    await expectText(page, '#coverage', '10 of 10 repositories, by bytes');
    expect(github.requests).toHaveLength(11);
  });

  test('a new look-up cancels the old one', async () => {
    const page = await open('?user=sample-user&count=10', await serveGitHub({ limit: 5, windowMs: 3_600_000 }));
    await expectText(page, '#coverage', '4 of 10 repositories, by bytes');
    await expectInPanel(page, '#queued', /^6$/);
    await enter(page, '#user', 'sample-org');
    await expectInPanel(page, '#queued', /^1$/);
  });

  test('offers the sandbox when offline, where empty states and Back work', async () => {
    const page = await open('?user=sample-user');
    await expectText(page, '#message', 'cannot be reached');
    await Promise.all([page.waitForNavigation(), page.click('#offer a')]);
    await page.waitForSelector('#sandbox-note', { visible: true });
    await enter(page, '#user', 'nobody');
    await expectText(page, '#message', 'no user or organisation named nobody');
    await page.waitForSelector('#placeholder', { visible: true });
    await enter(page, '#user', '@sample-empty');
    await expectText(page, '#message', 'no public repositories');
    await page.goBack();
    await expectText(page, '#message', 'named nobody');
  });

  test('the sandbox runs the race, fits 360 px and passes axe in both schemes', async () => {
    const page = await open('?sandbox&user=sample-user&count=10');
    await page.setViewport({ width: 360, height: 800 });
    await expectText(page, '#message', 'Done');
    await page.click('#result summary');
    await page.click('#options summary');
    await expectText(page, '#race-verdict', RACE_RESULT);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
    await expectAccessible(page);
  });
});
