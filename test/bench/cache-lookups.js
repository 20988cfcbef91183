import { launch, openTab } from '../support/programs.js';
import { startSite } from '../support/servers.js';

const site = await startSite();
const browser = await launch('chromium');

async function fill(count) {
  const api = limitedFetch.createLimitedFetch({
    name: `${count}`,
    ttl: '1h',
    shared: false,
    fetch: async () => new Response('x'.repeat(1000)),
  });
  for (let start = 0; start < count; start += 100) {
    await Promise.all(Array.from({ length: 100 }, async (_, n) => (await api(`/${start + n}`)).text()));
    await api.cache.usage();
  }
  return (await api.cache.usage()).entries;
}

async function lookUp(count) {
  const api = limitedFetch.createLimitedFetch({ name: `${count}`, ttl: '1h' });
  const time = async (paths) => {
    const startedAt = performance.now();
    for (const path of paths) {
      const response = await api(`/${path}`);
      if (limitedFetch.responseInfo(response).source !== 'cache') throw new Error(`/${path} was not a hit`);
      await response.text();
    }
    return (performance.now() - startedAt) / paths.length;
  };
  return [await time([0]), await time(Array.from({ length: 200 }, (_, n) => (n * count) / 200 + 1))];
}

try {
  console.log('\n| Entries | First hit after a reload | Each later hit from IndexedDB |\n|---|---|---|');
  for (const count of [1000, 10_000]) {
    const tab = await openTab(browser, site);
    const entries = await tab.evaluate(fill, count);
    const runs = [];
    for (let run = 0; run < 5; run++) {
      await tab.reload();
      runs.push(await tab.evaluate(lookUp, count));
    }
    const median = (column) => runs.map((run) => run[column]).sort((a, b) => a - b)[2];
    console.log(`| ${entries} | ${median(0).toFixed(1)} ms | ${median(1).toFixed(2)} ms |`);
  }
} finally {
  await Promise.all([browser.close(), site.close()]);
}
