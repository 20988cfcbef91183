import { limitedServers, startDistant } from '../support/limited-servers.js';
import { findProgram } from '../support/programs.js';
import { interleave, median, printTable } from './measure.js';

const CALLS = 100;
const FLOOR_MS = 8000;
const PEERS = [
  'limited-fetch, told the limit',
  'limited-fetch/lite',
  'ky',
  'fetch-extras',
  'Bottleneck',
  'p-throttle',
  'fetch',
];
/** The peers run at the first of these with one tab and four, and at the others with one. */
const WITH_PEERS = ['express-rate-limit, draft 8', 'express-rate-limit, no headers', 'nginx limit_req'];

/** In the page: makes calls at once, and counts the 200s. Bottleneck, p-throttle and fetch-extras have to be told the limit. */
export async function deliver(name, url, count) {
  const { limitedFetch, createLimitedFetch, ky, Bottleneck, pThrottle, AdaptiveRetryStrategy } = libraries;
  const { withRetry, withRateLimit } = libraries.fetchExtras;
  const send = (each) => fetch(each);
  const reservoir = { reservoir: 20, reservoirRefreshAmount: 20, reservoirRefreshInterval: 2000 };
  const adaptive = (strategy) => async (each) => {
    let token = await strategy.acquireInitialRetryToken('');
    for (let response = await fetch(each); ; response = await fetch(each)) {
      if (response.ok) return strategy.recordSuccess(token) ?? response;
      token = await strategy.refreshRetryTokenForRetry(token, { errorType: 'THROTTLING' });
    }
  };
  const client = {
    'AWS adaptive mode': () => adaptive(new AdaptiveRetryStrategy(11, {})),
    'limited-fetch': () => limitedFetch,
    'limited-fetch, told the limit': () => createLimitedFetch({ rate: { limit: 20, per: '2s' } }),
    'limited-fetch/lite': () => libraries.lite,
    'fetch-extras': () => withRetry({ retries: 10 })(withRateLimit({ requestsPerInterval: 20, interval: 2000 })(send)),
    fetch: () => send,
    ky: () => ky.create({ retry: { limit: 10, backoffLimit: 3000, jitter: true } }),
    Bottleneck: () => new Bottleneck({ ...reservoir, minTime: 100 }).wrap(send),
    'p-throttle': () => pThrottle({ limit: 20, interval: 2000, strict: true })(send),
  }[name]();
  const results = await Promise.allSettled(Array.from({ length: count }, (_, n) => client(`${url}/${n}`)));
  return results.filter(({ value }) => value?.status === 200).length;
}

export default async function (openTab) {
  async function measure(serverName, tabCount, client) {
    // A new port is a new origin, so each run starts with nothing learned.
    const server = await startDistant(limitedServers[serverName]);
    const tabs = await Promise.all(Array.from({ length: tabCount }, openTab));
    const startedAt = performance.now();
    const counts = await Promise.all(
      tabs.map((tab, n) => tab.evaluate(deliver, client, `${server.url}/tab/${n}`, CALLS / tabCount)),
    );
    const tookMs = performance.now() - startedAt;
    await Promise.all([server.close(), ...tabs.map((tab) => tab.close())]);
    return { delivered: counts.reduce((a, b) => a + b), refusals: server.refusals(), tookMs };
  }

  const available = Object.entries(limitedServers).filter(([, { needs }]) => !needs || findProgram(needs));
  const rows = [];
  for (const [server, tabCount] of [...available.map(([name]) => [name, 1]), [WITH_PEERS[0], 4]]) {
    const clients = ['limited-fetch', ...(WITH_PEERS.includes(server) ? PEERS : [])];
    const results = await interleave(clients, { rounds: 3 }, (client) => measure(server, tabCount, client));
    for (const [client, runs] of Object.entries(results)) {
      const all = (field) => runs.map((run) => run[field]);
      const time = `${(median(all('tookMs')) / FLOOR_MS).toFixed(2)}x`;
      rows.push([server, tabCount, client, Math.min(...all('delivered')), Math.max(...all('refusals')), time]);
    }
  }
  const head = ['Server', 'Tabs', 'Client', 'Fewest delivered', 'Most refusals', 'Median time over the floor'];
  printTable('100 calls at 20 per 2 s', head, rows);
}
