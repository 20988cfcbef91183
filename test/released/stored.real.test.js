import * as current from 'limited-fetch';
import * as currentLimiter from 'limited-fetch/limiter';
import { createRedisStore } from 'limited-fetch/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { scriptTag, startSite } from '../support/servers.js';
import { addLimiterTo } from './current-files.js';
import { fillIndexedDb, fillRedis } from './fixtures.js';
import { makeCalls, makeCallsIn } from './make-calls.js';
import { readLiteIn } from './read-lite.js';
import { RELEASES } from './releases.js';
import { runJobs, runJobsIn } from './run-jobs.js';
import { HOUR, quotaHeaders, scenariosOf, urlOf } from './scenarios.js';

const TEN_MINUTES = 600_000;
/** The limits have ended, and what servers taught is still stored. */
const JUST_OVER = HOUR + 60_000;
const BURST = 5;
/** Covers the time that the recording took, and resets in whole seconds. */
const SLACK_MS = 10_000;

const near = (ms) => expect.toSatisfy((value) => Math.abs(value - ms) < SLACK_MS, `near ${ms}`);
const endings = ({ results }) => results.map(({ status, error }) => status ?? error).sort();

async function expectFree(call, options, calls, label) {
  const made = await call(options, { ...calls, answers: [{}] });
  expect.soft([endings(made), made.sent], label).toEqual([[200], 1]);
}

async function expectRate({ call, recordedAt }, name, options, left) {
  for (let n = 0; n < left; n++) await expectFree(call, options, { url: urlOf(name) }, name);
  expect.soft(await call(options, { url: urlOf(name), init: { maxWait: 100 }, answers: [{}] }), name).toMatchObject({
    sent: 0,
    results: [{ error: 'QueueTimeoutError' }],
    status: { reason: 'rate', until: near(recordedAt + HOUR) },
  });
}

async function expectHeld({ call, recordedAt }, options, calls, reason) {
  const endsAt = near(recordedAt + HOUR);
  expect.soft(await call(options, { ...calls, answers: [{}] }), JSON.stringify(calls)).toMatchObject({
    sent: 0,
    results: [{ error: 'RateLimitError', retryAt: endsAt }],
    status: { reason, until: endsAt },
  });
}

async function expectConfiguredLimits(filled, scenarios) {
  for (const [name, { options, left }] of scenarios.configured) await expectRate(filled, name, options, left);
}

/** The estimate itself may be dropped. Each call reads `status`, which must not throw. */
async function expectLimitsBesideEstimates(filled, scenarios) {
  for (const [name, { options, paused, free, left }] of scenarios.estimated) {
    await expectHeld(filled, { ...options, ...paused }, { url: urlOf(name) }, 'server-retry-after');
    await expectRate(filled, name, { ...options, ...free }, left);
  }
}

async function expectLearnedLimits(filled, scenarios) {
  const { call, recordedAt } = filled;
  const endsAt = near(recordedAt + HOUR);
  for (const [scenario, { options = {}, later }] of scenarios.learned) {
    for (const { path, init, reason, name, limit, left } of later) {
      const calls = { url: urlOf(scenario, path), init };
      const label = JSON.stringify(calls);
      if (reason) await expectHeld(filled, options, calls, reason);
      else if (left) {
        const resetInMs = recordedAt + HOUR - Date.now();
        const answers = Array.from({ length: left }, (_, n) => ({
          headers: quotaHeaders(limit, left - n - 1, name, resetInMs),
        }));
        // Calls that skip the cache are not merged.
        const made = await call(options, { ...calls, init: { ...init, cache: 'no-store' }, answers, count: BURST });
        expect.soft(made, label).toMatchObject({ sent: left, quotasAtFirstSend: [{ limit, resetAt: endsAt }] });
        expect.soft(endings(made), label).toEqual(Array(BURST).fill('RateLimitError').fill(200, 0, left));
      } else await expectFree(call, options, calls, label);
    }
  }
}

async function expectNoLimits({ call }, { configured, learned, estimated }) {
  for (const [name, { options = {}, recorded = [{}] }] of [...configured, ...learned, ...estimated]) {
    for (const { path, init } of recorded) await expectFree(call, options, { url: urlOf(name, path), init }, name);
  }
}

function testLimits(fill, scenarios) {
  test('spent rates hold until their windows end', async () =>
    expectConfiguredLimits(await fill(TEN_MINUTES), scenarios));
  test('quotas and pauses hold their own callers, and what is left is used', async () =>
    expectLearnedLimits(await fill(TEN_MINUTES), scenarios));
  if (scenarios.estimated.length) {
    test('a record with an estimate opens whole: its rate and pause hold, and calls are served', async () =>
      expectLimitsBesideEstimates(await fill(TEN_MINUTES), scenarios));
  }
  test('limits that have ended hold nothing', async () => expectNoLimits(await fill(JUST_OVER), scenarios));
}

function testLimiters(fill, { configured, quotas }) {
  describe.each([
    ['a limiter', undefined],
    ["a group's key", 'alice'],
  ])('%s', (_, key) => {
    async function expectLeft(run, scenarios, status) {
      for (const [name, { options, left }] of scenarios) {
        expect.soft(await run({ ...options, name, key }, { count: left + 1 }), name).toMatchObject({
          granted: left,
          status: { reason: 'rate', remaining: 0, ...status },
        });
      }
    }

    test('gets what is left of its rate, and no more', async () => {
      const { run, recordedAt } = await fill(TEN_MINUTES);
      await expectLeft(run, configured, { until: near(recordedAt + HOUR) });
    });

    if (quotas.length) {
      test('gets what is left of its quota, however much later', async () =>
        expectLeft((await fill(365 * 24 * HOUR)).run, quotas));
    }
  });

  test("a group's other keys are free", async () => {
    const { run } = await fill(TEN_MINUTES);
    for (const [name, { options }] of [...configured, ...quotas]) {
      expect.soft((await run({ ...options, name, key: 'bob' }, { count: 2 })).granted, name).toBe(2);
    }
  });
}

async function openTab(browser, entry) {
  const site = await startSite(await scriptTag(entry));
  onTestFinished(site.close);
  return browser.openTab(await browser.newContext(), site);
}

function testIndexedDb(browser, release) {
  const scenarios = scenariosOf(release);

  async function fillTabStore(ageMs) {
    const tab = await addLimiterTo(await openTab(browser, 'main'));
    const recordedAt = await fillIndexedDb(tab, release, ageMs, 'indexeddb-limiters');
    return { recordedAt, run: (options, jobs) => runJobsIn(tab, options, jobs) };
  }

  async function fill(ageMs) {
    const tab = await openTab(browser, 'main');
    const recordedAt = await fillIndexedDb(tab, release, ageMs);
    const call = (options, calls) => makeCallsIn(tab, options, calls);
    const read = async ({ url, init, answer }) => (await call({}, { url, init, answers: [answer] })).results[0];
    return { tab, recordedAt, call, read };
  }

  testLimits(fill, scenarios);
  if (scenarios.hasTabStore) testLimiters(fillTabStore, scenarios);

  test('each response is served whole, and only to the request that it answered', async () => {
    const { tab, read } = await fill(TEN_MINUTES);
    expect(await tab.evaluate(() => limitedFetch.cache.usage())).toMatchObject({ entries: scenarios.cached.length });
    for (const { answer, ...request } of scenarios.cached) {
      const hit = request.isWithheld ? { status: 500 } : { ...answer, source: 'cache', ageMs: near(TEN_MINUTES) };
      expect.soft(await read({ ...request, answer: { status: 500 } }), JSON.stringify(request)).toMatchObject(hit);
    }
    for (const request of scenarios.notCached) {
      expect.soft(await read(request), JSON.stringify(request)).toMatchObject({ source: 'network', body: 'new' });
    }
  });

  test('responses that have expired are fetched again', async () => {
    const { read } = await fill(JUST_OVER);
    for (const request of scenarios.cached)
      expect.soft((await read(request)).source, JSON.stringify(request)).toBe('network');
  });

  test('a write to their origin drops the responses that name no user', async () => {
    const { read } = await fill(TEN_MINUTES);
    await read({ url: urlOf('cache', '/auth/session'), init: { method: 'POST' } });
    const [forAnyone, forAlice] = scenarios.cached;
    expect([(await read(forAnyone)).source, (await read(forAlice)).source]).toEqual(['network', 'cache']);
  });

  test('deleting a URL drops each of its variants, and no other', async () => {
    const { tab, read } = await fill(TEN_MINUTES);
    const deleted = scenarios.cached[0].url;
    await tab.evaluate((url) => limitedFetch.cache.delete(url), deleted);
    for (const request of scenarios.cached) {
      const source = request.url === deleted || request.isWithheld ? 'network' : 'cache';
      expect.soft((await read(request)).source, JSON.stringify(request)).toBe(source);
    }
  });

  test.for(scenarios.written)(
    "the browser's copy of a URL that a write changed is still checked",
    async ({ answer }) => {
      const { tab } = await fill(TEN_MINUTES);
      const cacheModeOf = (url) =>
        tab.evaluate(async (url) => {
          const fetch = async (request, init) => new Response(init.cache ?? request.cache);
          return (await limitedFetch.createLimitedFetch({ fetch })(url, { ttl: '1h' })).text();
        }, url);
      // The first call rewrites the summary, which holds the marks.
      expect(await cacheModeOf(urlOf('cache', '/unmarked'))).toBe('default');
      await tab.evaluate(() => limitedFetch.cache.usage());
      await tab.reload();
      expect(await cacheModeOf(answer.headers.location)).toBe('no-cache');
    },
  );
}

function testLiteStore(browser, release) {
  const { liteCached, liteNotCached } = scenariosOf(release);

  async function fill(ageMs) {
    const tab = await openTab(browser, 'lite');
    await fillIndexedDb(tab, release, ageMs, 'indexeddb-lite');
    return tab;
  }

  test('each response is served whole, and only to the request that it answered', async () => {
    const tab = await fill(TEN_MINUTES);
    // The misses go first, so that the old entries must outlast a write.
    for (const request of liteNotCached) {
      const read = await readLiteIn(tab, request);
      expect.soft(read, JSON.stringify(request)).toMatchObject({ source: 'network', body: 'new' });
    }
    for (const { answer, ...request } of liteCached) {
      const read = await readLiteIn(tab, { ...request, answer: { status: 500 } });
      expect
        .soft(read, JSON.stringify(request))
        .toMatchObject(request.isWithheld ? { status: 500 } : { ...answer, source: 'cache' });
    }
  });

  test('responses that have expired are fetched again', async () => {
    const tab = await fill(JUST_OVER);
    for (const request of liteCached)
      expect.soft((await readLiteIn(tab, request)).source, JSON.stringify(request)).toBe('network');
  });

  test('deleting a URL drops each of its variants, and no other', async () => {
    const tab = await fill(TEN_MINUTES);
    const deleted = liteCached[0].url;
    await tab.evaluate((url) => limitedFetch.cache.delete(url), deleted);
    for (const request of liteCached) {
      const source = request.url === deleted || request.isWithheld ? 'network' : 'cache';
      expect.soft((await readLiteIn(tab, request)).source, JSON.stringify(request)).toBe(source);
    }
  });
}

function testRedis(release) {
  const scenarios = scenariosOf(release);

  async function fill(ageMs) {
    const client = await (await startRedis()).connect();
    const recordedAt = await fillRedis(client, release, ageMs);
    const store = createRedisStore(client, { whenDown: 'reject' });
    return {
      recordedAt,
      call: (options, calls) => makeCalls(current, { ...options, store }, calls),
      run: (options, jobs) => runJobs(currentLimiter, { ...options, store }, jobs),
    };
  }

  testLimits(fill, scenarios);
  testLimiters(fill, scenarios);
}

describeInBrowser('chromium', 'IndexedDB', (browser) => {
  describe.each(RELEASES)('as %s left it', (release) => testIndexedDb(browser, release));
  const withLite = RELEASES.filter((release) => scenariosOf(release).liteCached.length);
  describe.each(withLite)('as the lite entry of %s left it', (release) => testLiteStore(browser, release));
});

describe.skipIf(!findProgram('redis')).each(RELEASES)('Redis as %s left it', testRedis);
