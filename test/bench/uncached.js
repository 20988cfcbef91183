import { allowCors, startServer } from '../support/servers.js';
import { interleave, printMedians } from './measure.js';

const CALLS = 300;
/** Rounds differ by a third, so a median of few would not resolve the ratio. */
const ROUNDS = Number(process.env.ROUNDS ?? 61);

/** In the page: milliseconds for calls to distinct URLs, all made at once and read. */
async function timeCalls(name, url, count, method) {
  const limit = libraries.pLimit(6);
  const client = {
    fetch,
    'limited-fetch': libraries.limitedFetch,
    'limited-fetch/lite': libraries.lite,
    'p-limit(6) around fetch': (...args) => limit(() => fetch(...args)),
  }[name];
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: count }, async (_, n) => (await client(`${url}/${n}`, { method })).json()));
  return performance.now() - startedAt;
}

const AMPLE_QUOTA = { 'ratelimit-limit': 1e6, 'ratelimit-remaining': 900_000, 'ratelimit-reset': 3600 };

async function measure(tab, server, title, count, rounds, method) {
  const before = server.arrivals.length;
  let sent = 0;
  const results = await interleave(
    ['fetch', 'limited-fetch', 'limited-fetch/lite', 'p-limit(6) around fetch'],
    { rounds, warmUps: 2 },
    (name) => {
      sent += count;
      return tab.evaluate(timeCalls, name, `${server.url}/items/${before + sent}`, count, method);
    },
  );
  printMedians(title, results, 'fetch', 'ms');
  if (server.arrivals.length - before !== sent) throw new Error('Not every call made one request');
}

export default async function (openTab) {
  const [plain, announcing] = await Promise.all(
    [{}, AMPLE_QUOTA].map((headers) =>
      startServer((_, response) => {
        allowCors(response);
        response.writeHead(200, { ...headers, 'content-type': 'application/json' }).end('{"ok":true}');
      }),
    ),
  );
  const tab = await openTab();
  await measure(tab, plain, 'One uncached call', 1, 5 * ROUNDS, 'GET');
  await measure(tab, announcing, 'One, under an ample quota', 1, 5 * ROUNDS, 'GET');
  await measure(tab, plain, 'One POST', 1, 5 * ROUNDS, 'POST');
  await measure(tab, plain, '300 at once', CALLS, ROUNDS, 'GET');
  await Promise.all([plain.close(), announcing.close()]);
}
