// During a roll-out, an old tab or process shares its budget with a new one.
import * as current from 'limited-fetch';
import * as currentLimiter from 'limited-fetch/limiter';
import * as currentRedis from 'limited-fetch/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeInBrowser } from '../support/browser.js';
import { burst, excess, setUpTabs } from '../support/cross-origin.js';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { startServer } from '../support/servers.js';
import { addLimiterTo } from './current-files.js';
import { has, loadBuild, RELEASES, runReleasedIn } from './releases.js';
import { runJobs, runJobsIn } from './run-jobs.js';
import { scenariosOf } from './scenarios.js';

const LIMIT = 6;
const EACH = 9;
const rate = { limit: LIMIT, per: '1s' };

/** Serves so many calls in each second, announces that, and refuses the rest. */
function createQuota() {
  const served = [];
  let resetAt = 0;
  let remaining;
  function answer({ url }, response) {
    if (performance.now() >= resetAt) [resetAt, remaining] = [performance.now() + 1000, LIMIT];
    const status = remaining ? 200 : 429;
    if (remaining) {
      remaining--;
      served.push(url);
    }
    response
      .writeHead(status, { 'ratelimit-limit': LIMIT, 'ratelimit-remaining': remaining, 'ratelimit-reset': 1 })
      .end();
  }
  return { served, answer };
}

/** `start` gives a server, and for each build a function that makes so many calls and counts the 200s. */
function testClients(start) {
  test('keep one configured rate together', async () => {
    const { server, bursts } = await start((_, response) => response.end());
    expect(await Promise.all(bursts.map((each) => each(EACH, { rate })))).toEqual([EACH, EACH]);
    expect([server.arrivals.length, excess(server, LIMIT)]).toEqual([2 * EACH, []]);
  });

  test('lose no call at a server with a quota', async () => {
    const { served, answer } = createQuota();
    const { server, bursts } = await start(answer);
    expect(await Promise.all(bursts.map((each) => each(EACH, {})))).toEqual([EACH, EACH]);
    expect([served.length, new Set(served).size]).toEqual([2 * EACH, 2 * EACH]);
    // Even if each learns the quota by itself, it is refused at most once for each call.
    expect(server.arrivals.length).toBeLessThanOrEqual(4 * EACH);
  });
}

/** `start` gives, for each build, a function that runs jobs on the store that they share. */
function testLimiters(release, start) {
  const limits = [
    { limit: 'rate', options: { rate: { limit: 5, per: '1h' } } },
    { limit: 'quota', since: '04c0f1d', options: { quota: 3 }, topUps: [1] },
  ].filter(({ since }) => has(release, since));

  describe.each([
    ['limiters', undefined],
    ['groups', 'alice'],
  ])('%s', (_, key) => {
    test.each(limits)('take turns on one $limit', async ({ options, topUps }) => {
      const both = await start();
      const granted = [];
      for (let turn = 0; turn < 8; turn++) {
        const jobs = { count: 1, topUps: turn < both.length ? topUps : [] };
        granted.push((await both[turn % 2]({ ...options, name: 'jobs', key }, jobs)).granted);
      }
      expect(granted).toEqual([1, 1, 1, 1, 1, 0, 0, 0]);
    });
  });
}

describeInBrowser('chromium', 'a current tab', (browser) => {
  describe.each(RELEASES)('and a tab of %s', (release) => {
    testClients(async (answer) => {
      const { open, server, url } = await setUpTabs(browser, answer);
      const tabs = [await runReleasedIn(await open(), release), await open()];
      return { server, bursts: tabs.map((tab) => (count, limits) => burst(tab, url, count, limits)) };
    });

    if (scenariosOf(release).hasTabStore) {
      testLimiters(release, async () => {
        const { open } = await setUpTabs(browser);
        const tabs = [await runReleasedIn(await open(), release), await addLimiterTo(await open())];
        return tabs.map((tab) => (options, jobs) => runJobsIn(tab, options, jobs));
      });
    }
  });
});

describe.skipIf(!findProgram('redis')).each(RELEASES)('%s and the current build on Redis', (release) => {
  async function connectBoth() {
    const released = await loadBuild(release);
    const redis = await startRedis();
    return [
      { ...released.main, ...released.limiter, store: released.redis.createRedisStore(await redis.connect()) },
      { ...current, ...currentLimiter, store: currentRedis.createRedisStore(await redis.connect()) },
    ];
  }

  testClients(async (answer) => {
    const server = await startServer(answer);
    onTestFinished(server.close);
    const bursts = (await connectBoth()).map(({ createLimitedFetch, store }, side) => async (count, limits) => {
      const api = createLimitedFetch({ ...limits, store });
      const calls = Array.from({ length: count }, (_, n) => api(`${server.url}/n/${side * count + n}`));
      return (await Promise.all(calls)).filter(({ ok }) => ok).length;
    });
    return { server, bursts };
  });

  testLimiters(release, async () =>
    (await connectBoth()).map((build) => (options, jobs) => runJobs(build, { ...options, store: build.store }, jobs)),
  );
});
