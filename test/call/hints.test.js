import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { API, stubClient } from '../support/fake-clock.js';

let warnings;
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((text) => warnings.push(text));
});
afterEach(() => void vi.restoreAllMocks());

test.each([
  [{ rate: 10 }, 'rate is ignored on a call. Give rate to createLimitedFetch() or configure().'],
  [{ concurrency: 1 }, 'Give concurrency to'],
  [{ minInterval: 5 }, 'Give minInterval to'],
  [{ rateLimit: 1 }, 'Give rate to'],
  [{ maxConcurrent: 1 }, 'Give concurrency to'],
  [{ TTL: '1m' }, 'TTL is ignored on a call. Did you mean ttl?'],
  [{ max_wait: 1 }, 'Did you mean maxWait?'],
  [{ timeoutMs: 1 }, 'Did you mean timeout?'],
  [{ timout: 1 }, 'Did you mean timeout?'],
  [{ retires: 1 }, 'Did you mean retries?'],
  [{ maxRetries: 1 }, 'Did you mean retries?'],
  [{ ttl: 60 }, 'ttl: 60 means 60 ms. For seconds, write "60s".'],
  [{ staleIfError: 300 }, 'staleIfError: 300 means 300 ms'],
])('%j on a call earns one hint, and the call works', async (init, hint) => {
  const { call } = stubClient();
  expect((await Promise.all(call(2, init))).map(({ status }) => status)).toEqual([200, 200]);
  expect(warnings).toEqual([expect.stringContaining(hint)]);
});

test("fetch's own fields, those of frameworks, and sound lifetimes pass quietly", async () => {
  const { api } = stubClient({ ttl: 0 });
  const theirs = `next cf dispatcher agent client tls proxy verbose unix retry retryDelay baseURL query params onRequest
    responseType context hooks json searchParams size follow compress fetch data meta url attributionReporting`;
  await api(API, Object.fromEntries(theirs.split(/\s+/).map((name) => [name, {}])));
  await api(API, new Request(API));
  for (const ttl of ['60ms', 1000, Infinity]) await api(API, { ttl, bucket: undefined, priority: 'low', window: null });
  expect(warnings).toEqual([]);
});

test('a short ttl on a client, and an unknown event, earn one hint each', () => {
  const { api } = stubClient({ ttl: 30, origins: { [API]: { ttl: 30 } } });
  for (const name of ['ratelimit', 'ratelimit', 'paused', 'storage']) api.on(name, () => {})();
  expect(warnings).toEqual([
    expect.stringContaining('ttl: 30 means 30 ms'),
    expect.stringMatching(/no event "ratelimit". Use .*paused/),
  ]);
});
