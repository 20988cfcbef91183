import { afterAll, afterEach, beforeAll, describe } from 'vitest';
import { findProgram, launch, openTab } from './programs.js';
import { launchWebKit } from './webkit.js';

export const BROWSERS = ['chromium', 'firefox', 'webkit'];

const isInstalled = (name) => findProgram(name) && (name !== 'webkit' || findProgram('xvfb'));

/** A suite in a real browser, left out when that browser is missing. */
export function describeInBrowser(name, title, define) {
  describe.skipIf(!isInstalled(name))(`${title} (${name})`, () => {
    let browser;
    const contexts = [];
    beforeAll(async () => {
      browser = await (name === 'webkit' ? launchWebKit() : launch(name));
    });
    afterEach(() => Promise.all(contexts.splice(0).map((context) => context.close().catch(() => {}))));
    afterAll(() => browser?.close());
    define({
      name,
      openTab,
      /** An isolated profile, closed after the test. */
      async newContext() {
        const context = await browser.createBrowserContext();
        contexts.push(context);
        return context;
      },
    });
  });
}

/** The same suite in each browser. Its tabs may use only what `Tab` in webdriver.js has. */
export function describeInBrowsers(title, define) {
  for (const name of BROWSERS) describeInBrowser(name, title, define);
}
