import { afterTest } from './browser.js';
import { allowCors, scriptTag, startServer, startSite } from './servers.js';

/** A new profile, and an API on a second origin. `open` adds a tab, after running `prepare` in it. */
export async function setUpTabs(browser, answer = ({ url }, response) => response.end(url), entry = 'main') {
  const site = await startSite(await scriptTag(entry));
  const server = await startServer((request, response) => {
    allowCors(response);
    if (request.method === 'OPTIONS') response.end();
    else answer(request, response, server.arrivals.length);
  });
  afterTest(() => Promise.all([site.close(), server.close()]));
  const context = await browser.newContext();
  async function open(prepare) {
    const tab = await context.newPage();
    await tab.goto(prepare ? site.urlWith(prepare) : site.url);
    return tab;
  }
  return { server, site, open, url: server.url };
}

/** Fetches in a tab, and gives the response's source and text. */
export const read = (tab, url, init) =>
  tab.evaluate(
    async (url, init) => {
      const response = await limitedFetch(url, init);
      const text = await response.text();
      // Runs after the cache's write.
      await limitedFetch.cache.usage();
      return `${limitedFetch.responseInfo(response).source} ${text}`;
    },
    url,
    init,
  );

/** Makes calls to distinct URLs in a tab, with these limits, and counts the 200s. */
export const burst = (tab, url, count, limits = {}) =>
  tab.evaluate(
    async (url, count, limits) => {
      limitedFetch.configure(limits);
      const calls = Array.from({ length: count }, () => limitedFetch(`${url}/n/${Math.random()}`));
      return (await Promise.all(calls)).filter(({ ok }) => ok).length;
    },
    url,
    count,
    limits,
  );

/** The arrivals that broke a limit of so many a second. */
export const excess = ({ arrivals }, limit) =>
  arrivals.filter(({ at }, index) => at - arrivals[index - limit]?.at < 1000).map(({ at }) => at);
