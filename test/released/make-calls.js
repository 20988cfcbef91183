/**
 * Makes calls on a new client whose transport gives the `answers` in turn, and then 429s. It gives how each call ended.
 * It uses nothing outside itself, because it is also run in a page.
 */
export async function makeCalls(build, { bucketByPath, ...options }, { url, init, answers, count = 1 }) {
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  let sent = 0;
  let quotasAtFirstSend;
  const api = build.createLimitedFetch({
    ...options,
    ...(bucketByPath && { bucket: (request) => new URL(request.url).pathname }),
    retries: 0,
    async fetch() {
      quotasAtFirstSend ??= api.status(url, init).quotas;
      const { body, ...head } = answers[sent++] ?? { status: 429 };
      // Keeps a burst's calls in flight together.
      if (count > 1) await sleep(50);
      return new Response(body, head);
    },
  });
  async function call() {
    try {
      const response = await api(url, init);
      const { source, ageMs } = build.responseInfo(response);
      const body = response.body && (await response.text());
      return { status: response.status, headers: Object.fromEntries(response.headers), body, source, ageMs };
    } catch ({ name, retryAt }) {
      return { error: name, retryAt };
    }
  }
  const results = await Promise.all(Array.from({ length: count }, call));
  // Runs after the cache's write.
  await api.cache.usage();
  // `status` shows a record once it is saved, which may be just after the call that read it was turned away.
  for (let tries = 0; results[0].error && !api.status(url, init).reason && tries < 100; tries++) await sleep(10);
  return { results, sent, quotasAtFirstSend, status: api.status(url, init) };
}

/** The same, on the `limitedFetch` global of a tab. */
export const makeCallsIn = (tab, options, calls) =>
  tab.evaluate(`(${makeCalls})(limitedFetch, ${JSON.stringify(options)}, ${JSON.stringify(calls)})`);
