import { AsyncLocalStorage } from 'node:async_hooks';
import { afterAll, aroundEach, beforeAll, describe, onTestFinished } from 'vitest';
import { launchFirefox } from './firefox.js';
import { findProgram, launchChromium, openTab } from './programs.js';
import { launchWebKit } from './webkit.js';

const LAUNCHERS = { chromium: launchChromium, firefox: launchFirefox, webkit: launchWebKit };
export const BROWSERS = Object.keys(LAUNCHERS);

const runningTest = new AsyncLocalStorage();

/** `onTestFinished`, which also knows its test when several in a browser's suite run side by side. */
export const afterTest = (cleanUp) => (runningTest.getStore()?.onTestFinished ?? onTestFinished)(cleanUp);

const isInstalled = (name) => findProgram(name) && (name !== 'webkit' || findProgram('xvfb'));

/** A suite in a real browser, left out when that browser is missing. */
export function describeInBrowser(name, title, define) {
  describe.skipIf(!isInstalled(name))(`${title} (${name})`, () => {
    let browser;
    beforeAll(async () => {
      browser = await LAUNCHERS[name]();
    });
    aroundEach((run, test) => runningTest.run(test, run));
    afterAll(() => browser?.close());
    define({
      name,
      openTab,
      /** An isolated profile, closed after the test. */
      async newContext() {
        const context = await browser.createBrowserContext();
        afterTest(() => context.close().catch(() => {}));
        return context;
      },
    });
  });
}

/** The same suite in each browser. Its tabs may use only what `Tab` in webdriver.js has. */
export function describeInBrowsers(title, define) {
  for (const name of BROWSERS) describeInBrowser(name, title, define);
}
