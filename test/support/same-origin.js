import { afterTest } from './browser.js';
import { scriptTag, startServer } from './servers.js';

/**
 * A new profile, and a site whose paths under `/api` are answered by `answer`. `read` gives a call's text. `open` adds
 * a tab, and `prepare` runs in each page before the library.
 */
export async function setUpSite(browser, answer, entry = 'main', prepare = () => {}) {
  const script = await scriptTag(entry);
  const server = await startServer((request, response) => {
    if (request.url.startsWith('/api')) return answer(request, response, requests().length);
    response.setHeader('content-type', 'text/html');
    response.end(
      `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script>(${prepare})();${script}</script>`,
    );
  });
  afterTest(server.close);
  const requests = () => server.arrivals.filter(({ url }) => url.startsWith('/api'));
  const context = await browser.newContext();
  async function open() {
    const tab = await browser.openTab(context, server);
    const read = (path, init = {}) =>
      tab.evaluate(async (url, init) => (await limitedFetch(url, init)).text(), `/api${path}`, init);
    /** Reads twice, so that the answer is stored by then if it ever is. */
    const store = async (path, init) => [await read(path, init), await read(path, init)][1];
    /** Resolves once what this tab has stored is on disk. */
    const settle = () => tab.evaluate(async () => void (await limitedFetch.cache.usage?.()));
    return { tab, read, store, settle, reload: () => settle().then(() => tab.reload()) };
  }
  return { ...(await open()), open, requests };
}
