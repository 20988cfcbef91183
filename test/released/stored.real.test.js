import * as current from 'limited-fetch';
import { createLimiter, createLimiterGroup } from 'limited-fetch/limiter';
import { createRedisStore } from 'limited-fetch/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { startSite } from '../support/servers.js';
import { fillIndexedDb, fillRedis } from './fixtures.js';
import { makeCalls, makeCallsIn } from './make-calls.js';
import { RELEASES } from './releases.js';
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

async function expectConfiguredLimits({ call, recordedAt }, scenarios) {
  for (const [name, { options, left }] of scenarios.configured) {
    for (let n = 0; n < left; n++) await expectFree(call, options, { url: urlOf(name) }, name);
    expect.soft(await call(options, { url: urlOf(name), init: { maxWait: 100 }, answers: [{}] }), name).toMatchObject({
      sent: 0,
      results: [{ error: 'QueueTimeoutError' }],
      status: { reason: 'rate', until: near(recordedAt + HOUR) },
    });
  }
}

async function expectLearnedLimits({ call, recordedAt }, scenarios) {
  const endsAt = near(recordedAt + HOUR);
  for (const [scenario, { options = {}, later }] of scenarios.learned) {
    for (const { path, init, reason, name, limit, left } of later) {
      const calls = { url: urlOf(scenario, path), init };
      const label = JSON.stringify(calls);
      if (reason) {
        expect.soft(await call(options, { ...calls, answers: [{}] }), label).toMatchObject({
          sent: 0,
          results: [{ error: 'RateLimitError', retryAt: endsAt }],
          status: { reason, until: endsAt },
        });
      } else if (left) {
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

async function expectNoLimits({ call }, scenarios) {
  for (const [name, { options = {}, recorded = [{}] }] of [...scenarios.configured, ...scenarios.learned]) {
    for (const { path, init } of recorded) await expectFree(call, options, { url: urlOf(name, path), init }, name);
  }
}

function testLimits(fill, scenarios) {
  test('spent rates hold until their windows end', async () =>
    expectConfiguredLimits(await fill(TEN_MINUTES), scenarios));
  test('quotas and pauses hold their own callers, and what is left is used', async () =>
    expectLearnedLimits(await fill(TEN_MINUTES), scenarios));
  test('limits that have ended hold nothing', async () => expectNoLimits(await fill(JUST_OVER), scenarios));
}

function testIndexedDb(browser, release) {
  const scenarios = scenariosOf(release);

  async function fill(ageMs) {
    const site = await startSite();
    onTestFinished(site.close);
    const tab = await browser.openTab(await browser.newContext(), site);
    const recordedAt = await fillIndexedDb(tab, release, ageMs);
    const call = (options, calls) => makeCallsIn(tab, options, calls);
    const read = async ({ url, init, answer }) => (await call({}, { url, init, answers: [answer] })).results[0];
    return { tab, recordedAt, call, read };
  }

  testLimits(fill, scenarios);

  test('each response is served whole, and only to the request that it answered', async () => {
    const { tab, read } = await fill(TEN_MINUTES);
    expect(await tab.evaluate(() => limitedFetch.cache.usage())).toMatchObject({ entries: scenarios.cached.length });
    for (const { answer, ...request } of scenarios.cached) {
      const hit = { ...answer, source: 'cache', ageMs: near(TEN_MINUTES) };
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

  test('deleting a URL drops each of its variants, and no other', async () => {
    const { tab, read } = await fill(TEN_MINUTES);
    const deleted = scenarios.cached[0].url;
    await tab.evaluate((url) => limitedFetch.cache.delete(url), deleted);
    for (const request of scenarios.cached) {
      const source = request.url === deleted ? 'network' : 'cache';
      expect.soft((await read(request)).source, JSON.stringify(request)).toBe(source);
    }
  });
}

function testRedis(release) {
  const scenarios = scenariosOf(release);

  async function fill(ageMs) {
    const client = await (await startRedis()).connect();
    const recordedAt = await fillRedis(client, release, ageMs);
    const store = createRedisStore(client, { whenDown: 'reject' });
    return { store, recordedAt, call: (options, calls) => makeCalls(current, { ...options, store }, calls) };
  }

  testLimits(fill, scenarios);

  test.each([
    ['limiter', createLimiter],
    ["group's key", (options) => createLimiterGroup(options).get('alice')],
  ])('a %s gets what is left of its rate, and no more', async (_, create) => {
    const { store, recordedAt } = await fill(TEN_MINUTES);
    for (const [name, { options, left }] of scenarios.configured) {
      const jobs = create({ ...options, store, name });
      for (let n = 0; n < left; n++) expect(await jobs.schedule(() => name)).toBe(name);
      expect.soft(await jobs.tryAcquire(), name).toBeUndefined();
      await expect
        .poll(() => jobs.status(), { message: name })
        .toMatchObject({ reason: 'rate', remaining: 0, until: near(recordedAt + HOUR) });
    }
  });

  test("a group's other keys are free", async () => {
    const { store } = await fill(TEN_MINUTES);
    for (const [name, { options }] of scenarios.configured) {
      const jobs = createLimiterGroup({ ...options, store, name }).get('bob');
      expect(await jobs.schedule(() => name)).toBe(name);
      await jobs.idle();
    }
  });
}

describeInBrowser('chromium', 'IndexedDB', (browser) => {
  describe.each(RELEASES)('as %s left it', (release) => testIndexedDb(browser, release));
});

describe.skipIf(!findProgram('redis')).each(RELEASES)('Redis as %s left it', testRedis);
