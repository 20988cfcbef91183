import { afterAll, afterEach, beforeAll, describe } from 'vitest';
import { findProgram, launch, openTab } from './programs.js';

/** A suite in a real browser, left out when that browser is missing. */
export function describeInBrowser(name, title, define) {
  describe.skipIf(!findProgram(name))(`${title} (${name})`, () => {
    let browser;
    const contexts = [];
    beforeAll(async () => {
      browser = await launch(name);
    });
    afterEach(() => Promise.all(contexts.splice(0).map((context) => context.close().catch(() => {}))));
    afterAll(() => browser?.close());
    define({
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
