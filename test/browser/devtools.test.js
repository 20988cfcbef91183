import { fileURLToPath } from 'node:url';
import axe from 'axe-core';
import express from 'express';
import { build } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeInBrowser, describeInBrowsers } from '../support/browser.js';
import { startServer } from '../support/servers.js';

const PAGE = `<!doctype html><html lang="en"><meta charset="utf-8"><title>App</title><link rel="icon" href="data:,">
  <meta name="viewport" content="width=device-width"><link rel="stylesheet" href="/page.css">
  <main><h1>App</h1><p class="panel">Text</p></main><script src="/page.js"></script>`;
const PAGE_STYLES = 'html { font-size: 30px } body, limited-fetch-devtools, h2 { text-transform: uppercase }';
/** WebDriver needs eval. Styles and markup get no exception. */
const POLICY = "default-src 'self'; script-src 'self' 'unsafe-eval'; img-src data:";

let site;
beforeAll(async () => {
  const lib = { entry: fileURLToPath(new URL('devtools-page.js', import.meta.url)), formats: ['iife'], name: 'page' };
  const [{ output }] = await build({ logLevel: 'silent', build: { write: false, lib } });
  const quota = { 'x-ratelimit-limit': 60, 'x-ratelimit-remaining': 59, 'x-ratelimit-reset': 600 };
  site = await startServer(
    express()
      .get('/', (_, out) => out.set('content-security-policy', POLICY).send(PAGE))
      .get('/strict', (_, out) =>
        out.set('content-security-policy', "default-src 'self' data:; require-trusted-types-for 'script'").send(PAGE),
      )
      .get('/page.js', (_, out) => out.type('js').send(output[0].code))
      .get('/page.css', (_, out) => out.type('css').send(PAGE_STYLES))
      .get('/busy', (_, out) => out.status(429).set('retry-after', '3600').end())
      .get('/api/:name', (_, out) => out.set({ ...quota, 'cache-control': 'public, max-age=300' }).send('text')),
  );
});
afterAll(() => site.close());

const textsIn = (tab, selector) => expect.poll(() => tab.evaluate((selector) => texts(selector), selector));

/** Runs in the page. */
async function makeCalls() {
  await (await limitedFetch('/api/server?token=SECRET', { cacheScope: 'ann' })).text();
  await (await limitedFetch('/api/own', { ttl: '2h' })).text();
  await (await limitedFetch('/api/own', { ttl: '2h' })).text();
  await limitedFetch('/busy');
}

/** Runs in the page. */
const toggle = () =>
  new Promise((resolve) => {
    panel.querySelector('details').addEventListener('toggle', () => resolve(), { once: true });
    panel.querySelector('summary').click();
  });

/** Runs in the page. The distance from the panel to each edge of the window. */
function margins() {
  const { top, left, bottom, right } = panel.querySelector('.panel').getBoundingClientRect();
  return { top, bottom: innerHeight - bottom, left, right: innerWidth - right };
}

const ENTRIES = [
  expect.stringMatching(/\/api\/own 200 · \d+ B · fresh for (2 h|1 h 59 min)$/),
  expect.stringMatching(/\/api\/server\?token=… 200 · \d+ B · fresh for (5 min|4 min \d+ s)$/),
];

describeInBrowsers('the devtools', (browser) => {
  test("show another tab's limits and entries, and clear them for both", async () => {
    const context = await browser.newContext();
    const first = await browser.openTab(context, site);
    await first.evaluate(makeCalls);
    await textsIn(first, '.holding').toEqual([expect.stringMatching(/^Pause: .*Applies to GET \/busy/)]);
    const second = await browser.openTab(context, site);
    await textsIn(second, '.entries li').toEqual(ENTRIES);
    await textsIn(second, '.limit').toContainEqual(expect.stringMatching(/59 of 60 left.*GET \/api\/own/));
    await textsIn(second, '.holding').toHaveLength(1);
    for (const action of ['reset', 'clear-cache']) {
      await second.evaluate((action) => panel.querySelector(`[data-action=${action}]`).click(), action);
    }
    await textsIn(second, '.entries li, .limit').toEqual([]);
    await second.close();
    await textsIn(first, '.entries li, .limit').toEqual([]);
  });

  test('stay folded, or open, after a reload', async () => {
    const tab = await browser.openTab(await browser.newContext(), site);
    for (const isOpen of [false, true]) {
      await tab.evaluate(toggle);
      await tab.reload();
      expect(await tab.evaluate(() => panel.querySelector('details').open)).toBe(isOpen);
    }
  });

  test('keep their styles apart from the page, under a policy that forbids inline ones', async () => {
    const tab = await browser.openTab(await browser.newContext(), site);
    await tab.evaluate(makeCalls);
    await textsIn(tab, '.bar.refused').toHaveLength(1);
    const seen = await tab.evaluate(() => {
      const { fontSize, textTransform } = getComputedStyle(panel.querySelector('h2'));
      const isPlaced = Number.parseFloat(getComputedStyle(panel.querySelector('.bar.refused')).left) > 0;
      const pageBorder = getComputedStyle(document.querySelector('.panel')).borderTopStyle;
      return { fontSize, textTransform, isPlaced, pageBorder, violations };
    });
    expect(seen).toEqual({
      fontSize: '15px',
      textTransform: 'none',
      isPlaced: true,
      pageBorder: 'none',
      violations: [],
    });
  });
});

describeInBrowser('chromium', 'the devtools', (browser) => {
  test.each(['top-left', 'top-right', 'bottom-left', 'bottom-right'])('float at the %s', async (position) => {
    const tab = await browser.openTab(await browser.newContext(), { url: `${site.url}/?position=${position}` });
    await tab.evaluate(toggle);
    const nearEdges = Object.entries(await tab.evaluate(margins)).filter(([, margin]) => margin < 20);
    expect(nearEdges.map(([edge]) => edge).join('-')).toBe(position);
  });

  test.each([
    [320, 640],
    [844, 390],
  ])('leave half of a %i by %i phone free, and the bottom right when folded', async (width, height) => {
    const tab = await browser.openTab(await browser.newContext(), site);
    await tab.setViewport({ width, height });
    await tab.evaluate(makeCalls);
    await textsIn(tab, '.entries li').toEqual(ENTRIES);
    expect((await tab.evaluate(margins)).top).toBeGreaterThan(height / 2);
    await tab.evaluate(toggle);
    // TanStack Query's button is 48 px wide, and 12 px from the edge.
    expect((await tab.evaluate(margins)).right).toBeGreaterThan(60);
  });

  test("filter the calls and open a row by keyboard, without setting off the page's shortcuts", async () => {
    const tab = await browser.openTab(await browser.newContext(), site);
    await tab.evaluate(makeCalls);
    await tab.evaluate(() => {
      window.keys = [];
      document.addEventListener('keydown', ({ key }) => keys.push(key));
      panel.querySelector('input').focus();
    });
    await tab.keyboard.type('busy');
    await textsIn(tab, 'li.call .url').toEqual(['GET /busy']);
    expect(await tab.evaluate(() => keys)).toEqual([]);
    for (const key of ['Tab', 'Tab', 'Enter']) await tab.keyboard.press(key);
    await textsIn(tab, '.steps li').toContainEqual(expect.stringMatching(/^Attempt 1: 429 .* refused/));
    await tab.keyboard.press('Space');
    await textsIn(tab, '.steps').toEqual([]);
    await tab.evaluate(() => panel.querySelector('input').focus());
    await tab.keyboard.press('Escape');
    await textsIn(tab, '[open] li.call').toHaveLength(4);
    await tab.keyboard.press('Escape');
    await textsIn(tab, '[open]').toEqual([]);
  });

  test('work under Trusted Types and by keyboard, fit 320 px and pass axe in both schemes', async () => {
    const tab = await browser.openTab(await browser.newContext(), { url: `${site.url}/strict` });
    await tab.setViewport({ width: 320, height: 1400 });
    await tab.evaluate(makeCalls);
    await textsIn(tab, '.entries li').toEqual(ENTRIES);
    expect(await tab.evaluate(() => violations)).toEqual([]);
    const fits = () => {
      const frame = panel.querySelector('.panel');
      return frame.getBoundingClientRect().left >= 0 && frame.scrollWidth <= frame.clientWidth;
    };
    expect(await tab.evaluate(fits)).toBe(true);

    await (await tab.$('>>> button.row')).click();
    await textsIn(tab, '.steps li').toContainEqual(expect.stringMatching(/^Attempt 1: 200 after/));
    await tab.evaluate(axe.source);
    const backgrounds = new Set();
    for (const value of ['light', 'dark']) {
      await tab.emulateMediaFeatures([{ name: 'prefers-color-scheme', value }]);
      expect((await tab.evaluate(() => window.axe.run())).violations).toEqual([]);
      backgrounds.add(await tab.evaluate(() => getComputedStyle(panel.querySelector('.panel')).backgroundColor));
    }
    expect(backgrounds.size).toBe(2);

    await tab.evaluate(() => panel.querySelector('summary').focus());
    for (const key of ['Tab', 'Enter']) await tab.keyboard.press(key);
    await textsIn(tab, '.message').toEqual(['Limits reset.']);
    const isOpen = () => tab.evaluate(() => panel.querySelector('details').open);
    await tab.keyboard.press('Escape');
    expect(await isOpen()).toBe(false);
    await tab.keyboard.press('Enter');
    expect(await isOpen()).toBe(true);
  });
});
