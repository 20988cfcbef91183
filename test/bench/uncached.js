import { allowCors, startServer } from '../support/servers.js';
import { interleave, printMedians } from './measure.js';

const CALLS = 300;
/** Rounds differ by a third, so a median of few would not resolve the ratio. */
const ROUNDS = Number(process.env.ROUNDS ?? 61);

/** In the page: milliseconds for calls to distinct URLs, all made at once and read. */
async function timeCalls(name, url, count) {
  const limit = libraries.pLimit(6);
  globalThis.releasedClient ??= libraries.released.createLimitedFetch({ name: 'released' });
  const client = {
    fetch,
    'limited-fetch': libraries.limitedFetch,
    'limited-fetch/lite': libraries.lite,
    'Release 04c0f1d': releasedClient,
    'p-limit(6) around fetch': (each) => limit(() => fetch(each)),
  }[name];
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: count }, async (_, n) => (await client(`${url}/${n}`)).json()));
  return performance.now() - startedAt;
}

export default async function (openTab) {
  const server = await startServer((_, response) => {
    allowCors(response);
    response.setHeader('content-type', 'application/json').end('{"ok":true}');
  });
  const tab = await openTab();
  let [batches, sent] = [0, 0];
  for (const [title, count, rounds] of [
    ['300 uncached calls at once', CALLS, ROUNDS],
    ['A single uncached call', 1, 5 * ROUNDS],
  ]) {
    const results = await interleave(
      ['fetch', 'limited-fetch', 'limited-fetch/lite', 'Release 04c0f1d', 'p-limit(6) around fetch'],
      { rounds, warmUps: 2 },
      (name) => {
        sent += count;
        return tab.evaluate(timeCalls, name, `${server.url}/items/${batches++}`, count);
      },
    );
    printMedians(title, results, 'fetch', 'ms');
  }
  await server.close();
  if (server.arrivals.length !== sent) throw new Error('Not every call made one request');
}
