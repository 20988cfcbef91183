import { describe, expect, test } from 'vitest';
import { API_SETS } from '../support/api-sets.js';
import { describeInBrowser } from '../support/browser.js';
import { setUpTabs } from '../support/cross-origin.js';

const answer = ({ url }, response) => (url === '/endless' ? response.write('begun') : response.end());

/** Runs in the page. Counts the abort listeners on `window.longLived`. */
function watchLongLivedSignal() {
  window.longLived = new AbortController();
  window.listeners = new Set();
  const { signal } = longLived;
  for (const [name, note] of [
    ['addEventListener', 'add'],
    ['removeEventListener', 'delete'],
  ]) {
    signal[name] = (type, listener) => {
      listeners[note](listener);
      EventTarget.prototype[name].call(signal, type, listener);
    };
  }
}

// Only Chromium lets a page start a collection.
describeInBrowser('chromium', 'garbage collection', (browser) => {
  const inits = [{}, { timeout: '1m' }, { method: 'PUT', timeout: '1m' }];

  describe.each(API_SETS)('%s', (_, prepare) => {
    test.each(['minor', 'major'])('an abort reaches a body after a %s one', async (type) => {
      const { open, url } = await setUpTabs(browser, answer);
      const abortAfterCollection = async (url, init, type, keepsOnlyBody) => {
        const controller = new AbortController();
        const kept = await limitedFetch(`${url}/endless`, { ...init, signal: controller.signal }).then((response) =>
          keepsOnlyBody ? response.body : response,
        );
        for (let round = 0; round < 2; round++) {
          gc({ type });
          await new Promise((resolve) => setTimeout(resolve, 10));
        }
        controller.abort(new RangeError());
        return (keepsOnlyBody ? kept.pipeTo(new WritableStream()) : kept.text()).catch(({ name }) => name);
      };
      const tab = await open(prepare);
      for (const init of inits) {
        for (const keepsOnlyBody of [false, true]) {
          expect(await tab.evaluate(abortAfterCollection, url, init, type, keepsOnlyBody)).toBe('RangeError');
        }
      }
    });

    test('finished calls leave no listener on a long-lived signal', async () => {
      const { open, url } = await setUpTabs(browser, answer);
      const tab = await open(prepare);
      await tab.evaluate(watchLongLivedSignal);
      await tab.evaluate(
        async (url, inits) => {
          for (const init of inits) await (await limitedFetch(url, { ...init, signal: longLived.signal })).text();
        },
        url,
        inits,
      );
      await expect.poll(() => tab.evaluate(() => gc() ?? listeners.size)).toBe(0);
    });
  });
});
