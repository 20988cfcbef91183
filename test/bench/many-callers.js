import { interleave, printMedians } from './measure.js';

/** In the page: microseconds for each call, all made at once to a stub that gives every caller a quota of its own. */
async function timeCalls(kind, count) {
  const headers = { 'ratelimit-limit': '9', 'ratelimit-remaining': '8', 'ratelimit-reset': '900' };
  const api = libraries.createLimitedFetch({ shared: false, fetch: async () => new Response(null, { headers }) });
  const call = (n) =>
    kind === 'paths'
      ? api(`https://api.test/name-${n}/items`, { cache: 'no-store' })
      : api('https://api.test/me', { cache: 'no-store', headers: { authorization: `user ${n}` } });
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: count }, (_, n) => call(n)));
  return ((performance.now() - startedAt) * 1000) / count;
}

export default async function (openTab) {
  const tab = await openTab();
  for (const kind of ['paths', 'users']) {
    const counts = { [`1,000 ${kind}`]: 1000, [`10,000 ${kind}`]: 10_000 };
    const results = await interleave(Object.keys(counts), { rounds: 3, warmUps: 1 }, (name) =>
      tab.evaluate(timeCalls, kind, counts[name]),
    );
    printMedians(`A call, among distinct ${kind}`, results, `1,000 ${kind}`, 'µs');
  }
}
