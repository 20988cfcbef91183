import { startHttp2 } from '../support/http2.js';
import { interleave, printMedians } from './measure.js';

const CALLS = 100;
const AUTO = "limited-fetch, concurrency: 'auto'";

/** In the page: milliseconds for one burst. */
async function timeBurst(name, url, count) {
  const options = name.includes('auto') ? { name: 'auto', concurrency: 'auto' } : {};
  const client = name === 'fetch' ? fetch : libraries.createLimitedFetch(options);
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: count }, async (_, n) => (await client(`${url}/${n}`)).text()));
  return performance.now() - startedAt;
}

export default async function (openTab) {
  const server = await startHttp2((_, response) => setTimeout(() => response.end('ok'), 200));
  const tab = await openTab();
  let bursts = 0;
  const measure = (name) => tab.evaluate(timeBurst, name, `${server.url}/items/${bursts++}`, CALLS);
  await measure('fetch');
  const early = { [`${AUTO}, first burst`]: [await measure(AUTO)], [`${AUTO}, second burst`]: [await measure(AUTO)] };
  const results = await interleave(['fetch', 'limited-fetch', AUTO], { rounds: 7 }, measure);
  await server.close();
  printMedians('100 calls over HTTP/2, at 200 ms each', { ...results, ...early }, 'fetch', 'ms');
}
