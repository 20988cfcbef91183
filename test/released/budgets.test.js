// What is left of a release's budgets once the current build has read them.
import * as main from 'limited-fetch';
import * as redis from 'limited-fetch/redis';
import { describe, expect, test } from 'vitest';
import { readBudget } from '../../src/storage/read-budget.ts';
import { API, reply, tick, useFakeClock } from '../support/fake-clock.js';
import { redisWith } from '../support/one-record-redis.js';
import { budgetsIn } from './fixtures.js';
import { loadBuild, RELEASES } from './releases.js';
import { quotaHeaders, scenariosOf } from './scenarios.js';

useFakeClock();

const current = { main, redis };
const builds = Object.fromEntries(await Promise.all(RELEASES.map(async (each) => [each, await loadBuild(each)])));
const OLDER_FIELDS = ['paces', 'pools', 'routes', 'learned', 'ceiling'];
const olderFieldsIn = (budget) => OLDER_FIELDS.filter((name) => name in budget);

/** Starts calls in a build, on a Redis with this record. Gives how they have ended so far, and the record by then. */
async function callIn(build, json, options, count = 1) {
  const server = redisWith(json);
  const store = build.redis.createRedisStore(server);
  const api = build.main.createLimitedFetch({ retries: 0, fetch: async () => reply(), ...options, store });
  const endings = [];
  for (let n = 0; n < count; n++) {
    api(`${API}/items/${n}`).then(
      ({ status }) => endings.push(status),
      ({ name }) => endings.push(name),
    );
  }
  await tick(100);
  return { endings, json: server.json };
}

test.each(['indexeddb', 'redis'])('the %s fixture of 04c0f1d holds its estimates', (name) => {
  const estimates = budgetsIn('04c0f1d', name).flatMap(({ learned, meters }) =>
    (learned?.paces ?? []).flatMap(({ estimate }) =>
      estimate?.window ? { burst: estimate.burst, rates: Object.keys(meters).length } : [],
    ),
  );
  expect(estimates).toEqual(scenariosOf('04c0f1d').estimated.map(() => ({ burst: 5, rates: 1 })));
});

describe.each(['indexeddb', 'redis'])('the %s fixture of 7f87d83', (name) => {
  test('holds quotas, pauses and estimates', () => {
    const all = (list) => budgetsIn('7f87d83', name).flatMap(({ limits }) => limits?.[list] ?? []);
    expect(all('quotas')).not.toEqual([]);
    expect(all('pauses')).not.toEqual([]);
    expect(all('paces')).toMatchObject([{ burst: 5, isProven: true }]);
  });

  test('opens with all that servers taught', () => {
    for (const stored of budgetsIn('7f87d83', name)) {
      expect(readBudget(structuredClone(stored))).toMatchObject({
        meters: stored.meters,
        ...(stored.limits && { limits: stored.limits }),
      });
    }
  });
});

describe.each(RELEASES)('a record of %s', (release) => {
  test.each(['indexeddb', 'redis'])('in the %s fixture is inherited once, and loses its older fields', (name) => {
    const budgets = budgetsIn(release, name);
    expect(budgets).not.toEqual([]);
    for (const stored of budgets) {
      const budget = readBudget(stored);
      expect(olderFieldsIn(budget)).toEqual([]);
      expect(readBudget(structuredClone(budget))).toEqual(budget);
    }
  });

  test('that was left with calls in flight and in line keeps its rate, and frees their slots', async () => {
    const limits = { rate: { limit: 3, per: '1h' }, concurrency: 2 };
    const { json } = await callIn(builds[release], '', { ...limits, fetch: () => new Promise(() => {}) }, 3);
    const { owners, turns } = JSON.parse(json);
    expect([Object.values(owners).map(({ running }) => running), Object.keys(turns).length]).toEqual([[2], 1]);
    const { endings } = await callIn(current, json, limits, 2);
    await tick(5000);
    expect(endings).toEqual([200]);
  });
});

test('a quota that passed through every release still holds, and the record is saved without their fields', async () => {
  let json = '';
  for (const release of RELEASES) {
    ({ json } = await callIn(builds[release], json, { fetch: async () => reply(200, quotaHeaders(60, 0)) }));
  }
  const { pools, limits } = JSON.parse(json);
  expect([Object.keys(pools).length, limits.quotas.length]).toEqual([1, 1]);
  const saved = await callIn(current, json);
  expect([saved.endings, olderFieldsIn(JSON.parse(saved.json))]).toEqual([['RateLimitError'], []]);
});

test('a new record has none of the older fields', async () => {
  expect(olderFieldsIn(JSON.parse((await callIn(current, '')).json))).toEqual([]);
});
