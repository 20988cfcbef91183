import { startJsonServer } from './json-server.js';
import { interleave, printMedians } from './measure.js';

const BASELINE = 'new Response(bytes)';

/** In the page: fills each cache. */
async function prepare(url) {
  const { limitedFetch, setupCache, axios } = libraries;
  const bytes = await (await fetch(`${url}/bytes`)).bytes();
  const cachingAxios = setupCache(axios.create());
  const released = libraries.released.createLimitedFetch({ name: 'released' });
  const ttl = '1h';
  const { signal } = new AbortController();
  globalThis.readers = {
    'new Response(bytes)': () => new Response(bytes).json(),
    'limited-fetch': async () => (await limitedFetch(`${url}/ours`, { ttl })).json(),
    'Release 04c0f1d': async () => (await released(`${url}/released`, { ttl })).json(),
    'limited-fetch, with a token and a signal': async () =>
      (await limitedFetch(`${url}/ours`, { ttl, headers: { authorization: 'Bearer sample' }, signal })).json(),
    'axios-cache-interceptor': async () => (await cachingAxios.get(`${url}/axios`)).data,
    "The browser's cache": async () => (await fetch(`${url}/browser`)).json(),
  };
  for (const read of Object.values(readers)) await read();
  return Object.keys(readers);
}

/** In the page: milliseconds for each hit, one after another. */
async function timeHits(name) {
  const count = name.includes('browser') ? 50 : 1000;
  const startedAt = performance.now();
  for (let n = 0; n < count; n++) if ((await readers[name]()).length !== 100) throw new Error(`${name} misread`);
  return (performance.now() - startedAt) / count;
}

export default async function (openTab) {
  const server = await startJsonServer();
  const tab = await openTab();
  const names = await tab.evaluate(prepare, server.url);
  const requests = server.arrivals.length;
  const results = await interleave(names, { rounds: 15, warmUps: 1 }, (name) => tab.evaluate(timeHits, name));
  await server.close();
  if (server.arrivals.length > requests) throw new Error('Some reads were not hits');
  printMedians('A 10 kB hit from memory, read as JSON', results, BASELINE, 'ms');
}
