// Each program runs on a release and on the current build, which must show it all that the release did.
import { readFileSync } from 'node:fs';
import * as main from 'limited-fetch';
import * as devtools from 'limited-fetch/devtools';
import * as limiter from 'limited-fetch/limiter';
import * as lite from 'limited-fetch/lite';
import * as redis from 'limited-fetch/redis';
import * as testing from 'limited-fetch/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { API, reply, sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { has, loadBuild, RELEASES } from './releases.js';
import { lostFrom, shapeOf } from './shape.js';

useFakeClock();

const current = { main, lite, limiter, redis, testing, devtools };
const released = Object.fromEntries(await Promise.all(RELEASES.map(async (each) => [each, await loadBuild(each)])));
const redisThatIsDown = { eval: () => Promise.reject(new Error('Down')) };
const hourly = { rate: { limit: 1, per: '1h' } };
const spentQuota = {
  'ratelimit-limit': 5,
  'ratelimit-remaining': 0,
  'ratelimit-reset': 3600,
  'ratelimit-policy': '5;w=3600',
};
const failureOf = (promise) => promise.catch((error) => ({ [error.name]: error }));

let clients = 0;
const clientOf = ({ main }, options) =>
  main.createLimitedFetch({ name: `interface-${++clients}`, fetch: async () => reply(), ...options });

const liteClientOf = ({ lite }, options) => clientOf({ main: lite }, options);

/** The first event of each name. */
function listen(emitter, names) {
  const events = {};
  for (const name of names) {
    events[`stop ${name}`] = emitter.on(name, (event) => {
      events[name] ??= event;
    });
  }
  return events;
}

/** A status, with its reason as a key so that the reason is part of the shape. */
const byReason = (status) => ({ [status.reason]: status });

/** A table's entries for a release, from a table with a part for each release that added to it. */
const entriesFor = (release, parts) =>
  Object.entries(parts).flatMap(([since, part]) => (has(release, since) ? Object.entries(part) : []));

const PROGRAMS = {};

PROGRAMS['7cdf8a4'] = {
  exports: (build) => build,

  members: (build) => ({
    client: clientOf(build),
    limiter: build.limiter.createLimiter(),
    group: build.limiter.createLimiterGroup(),
    key: build.limiter.createLimiterGroup().get('key'),
    batcher: build.limiter.createBatcher((items) => items),
  }),

  async "a client's events and results"(build) {
    const answers = [reply(429, { 'retry-after': 1 }), reply(200, spentQuota, 'text')];
    let failure;
    const api = clientOf(build, {
      store: build.redis.createRedisStore(redisThatIsDown),
      fetch: async () => answers.shift(),
      shouldRetry({ request, response, attempt }) {
        failure ??= { url: request.url, status: response.status, attempt };
      },
    });
    const events = listen(api, ['queued', 'sent', 'retried', 'cacheHit', 'settled', 'paused', 'idle', 'storage']);
    const response = await api(API, { ttl: '1h' });
    await response.text();
    await sleep(1);
    const hit = await api(API, { ttl: '1h' });
    const failures = listen(api, ['settled']);
    return {
      events,
      failure,
      failures,
      rejection: await failureOf(api(API, { cache: 'no-store' })),
      info: [response, hit].map(build.main.responseInfo).map((info) => ({ [info.source]: info })),
      status: byReason(api.status(API)),
      usage: await api.cache.usage(),
      announced: build.main.readRateLimit(reply(429, { ...spentQuota, 'retry-after': 1 })),
    };
  },

  async "a limiter's events and results"({ limiter, redis }) {
    const group = limiter.createLimiterGroup({
      ...hourly,
      name: 'jobs',
      store: redis.createRedisStore(redisThatIsDown),
    });
    const events = listen(group, ['queued', 'sent', 'settled', 'idle', 'storage']);
    await group
      .get('key')
      .schedule(() => Promise.reject(new Error('Failed')))
      .catch(() => {});
    await group.get('key').idle();
    const jobs = limiter.createLimiter(hourly);
    const context = await jobs.schedule((context) => context, { timeout: '1s' });
    const seen = {};
    const see = (name) => (value) => Object.assign(seen, { [name]: value });
    const mapper = (_, context) => void see('item')(context);
    for await (const batch of limiter.streamThrough(limiter.createLimiter(), [1], mapper, {
      onProgress: see('progress'),
    })) {
      see('batch')(batch);
    }
    return { events, context, seen, status: byReason(jobs.status()), release: await limiter.createLimiter().acquire() };
  },

  async "the reasons for a user's own limits"({ limiter: { createLimiter } }) {
    const parent = createLimiter({ concurrency: 1 });
    const all = [parent, createLimiter({ minInterval: '1s' }), createLimiter(hourly), createLimiter()];
    await Promise.all(all.map((each) => each.acquire()));
    all.at(-1).pause();
    return [...all, createLimiter({ parent })].map((each) => byReason(each.status()));
  },

  "the reasons for a server's limits": (build) =>
    Promise.all(
      [{ 'retry-after': 60 }, {}].map(async (headers) => {
        const api = clientOf(build, { retries: 0, fetch: async () => reply(429, headers) });
        await api(API);
        await sleep(1);
        return byReason(api.status(API));
      }),
    ),

  errors({ limiter: { createLimiter }, redis }) {
    const paused = (options) => {
      const jobs = createLimiter(options);
      jobs.pause();
      return jobs;
    };
    const cleared = paused();
    sleep(1).then(() => cleared.clearQueue());
    const store = redis.createRedisStore(redisThatIsDown, { whenDown: 'reject' });
    const all = [
      cleared,
      paused({ maxQueue: 0 }),
      paused({ maxWait: 1 }),
      createLimiter({ timeout: 1 }),
      createLimiter({ store, name: 'jobs' }),
    ];
    return Promise.all(all.map((jobs) => failureOf(jobs.schedule(() => sleep(100)))));
  },
};

PROGRAMS['04c0f1d'] = {
  async "a client's waits and misses"(build) {
    const api = clientOf(build, { minInterval: '1s', fetch: async () => reply(200, {}, 'text') });
    const events = {};
    for (const name of ['waiting', 'cacheMiss']) {
      api.on(name, (event) => {
        events[`${name} ${event.reason}`] ??= event;
      });
    }
    for (let n = 0; n < 2; n++) {
      await (await api(API, { ttl: '1ms' })).text();
      await sleep(10);
    }
    await api(API, { cache: 'no-store' });
    await Promise.all(['PUT', 'DELETE'].map((method) => api(API, { method })));
    return events;
  },

  async "a client's watch and reset"(build) {
    const api = clientOf(build, { retries: 0, fetch: async () => reply(429, { 'retry-after': 60 }) });
    const events = listen(api, ['settled']);
    const watch = api.watch(API);
    let seen;
    const stop = watch.subscribe(() => {
      if (watch.getSnapshot().reason) seen ??= byReason(watch.getSnapshot());
    });
    await api(API);
    await sleep(1000);
    await api.reset(API);
    const afterReset = byReason(api.status(API));
    stop();
    return { watch, stop, events, seen, afterReset };
  },

  async 'an installed client'(build) {
    const undo = clientOf(build).install();
    try {
      return { undo, info: build.main.responseInfo(await fetch(API)), installed: fetch };
    } finally {
      undo();
    }
  },

  async "a limiter's quota, weights and closing"({ limiter: { createLimiter, createLimiterGroup } }) {
    const jobs = createLimiter({ quota: 1 });
    await jobs.schedule(() => {});
    const spent = byReason(jobs.status());
    await jobs.topUp(1);
    const heavy = createLimiter({ maxRunningWeight: 2 });
    await heavy.acquire({ weight: 2 });
    const full = createLimiter({ maxQueue: 1, overflow: 'drop-lowest-priority' });
    full.pause();
    const [dropped] = ['low', 'high'].map((priority) => failureOf(full.schedule(() => {}, { priority })));
    const group = createLimiterGroup();
    const toppedUp = byReason(jobs.status());
    await Promise.all([jobs.close(), group.close()]);
    return {
      spent,
      toppedUp,
      heavy: byReason(heavy.status()),
      dropped: await dropped,
      closed: await Promise.all([jobs, group.get('key')].map((each) => failureOf(each.schedule(() => {})))),
    };
  },

  'the devtools where there is no page': (build) => ({ unmount: build.devtools.mountDevtools(clientOf(build)) }),
};

PROGRAMS['7f87d83'] = {
  async "a lite client's members and results"(build) {
    const api = liteClientOf(build);
    return { api, response: await api(API), dropped: [api.cache.delete(API), api.cache.clear()] };
  },

  'the devtools in a corner': (build) => ({
    unmount: build.devtools.mountDevtools(clientOf(build), { position: 'top-right' }),
  }),
};

describe.each(RELEASES)('since %s', (release) => {
  test.each(entriesFor(release, PROGRAMS))('nothing has gone from %s', async (_, program) => {
    async function run(build) {
      const [result] = await Promise.all([program(build), tick(10_000)]);
      return shapeOf(result, 5);
    }
    expect(lostFrom(await run(released[release]), await run(current))).toEqual([]);
  });
});

// A dependency may bring its own copy of the library into a test.
describe.each(
  RELEASES.filter((release) => released[release].testing).flatMap((release) => [
    [release, 'current'],
    ['current', release],
  ]),
)('the testing entry of the %s build, on a client of the %s build', (...names) => {
  const [{ testing }, build] = names.map((name) => released[name] ?? current);

  test('passes its calls through', async () => {
    const response = reply();
    const stub = vi.spyOn(globalThis, 'fetch').mockResolvedValue(response);
    onTestFinished(() => stub.mockRestore());
    onTestFinished(testing.passThrough());
    expect(await clientOf(build)(API)).toBe(response);
  });

  test('resets it', async () => {
    const api = clientOf(build, hourly);
    await Promise.all([api(API), tick(10)]);
    expect(api.status(API).reason).toBe('rate');
    await testing.resetAll();
    expect(api.status(API).reason).toBeUndefined();
  });
});

test('the package still offers each entry to import and require', () => {
  const { exports, unpkg, jsdelivr } = JSON.parse(readFileSync('package.json', 'utf8'));
  const files = { types: expect.any(String), default: expect.any(String) };
  const entry = { import: files, require: files };
  expect(exports).toMatchObject({
    '.': entry,
    './lite': entry,
    './limiter': entry,
    './redis': entry,
    './testing': entry,
    './devtools': entry,
    './package.json': './package.json',
  });
  expect([unpkg, jsdelivr]).toEqual(Array(2).fill('./dist/limited-fetch.min.js'));
});

describe.each(Object.entries({ ...released, current }))('the %s build', (name, build) => {
  const release = build === current ? RELEASES.at(-1) : name;
  const since = (first, options) => (has(release, first) ? options : {});
  const { createBatcher, createLimiter, createLimiterGroup, mapThrough, streamThrough } = build.limiter;
  const store = build.redis.createRedisStore(redisThatIsDown);
  const nothing = () => {};
  const { signal } = new AbortController();

  // The values to try, by option.
  const deadlines = {
    maxWait: ['1m'],
    timeout: [500, '500ms', '5s', '5m', '5h', '5d'],
    ...since('04c0f1d', { maxWait: ['1m', '1m30s', '10 min', '1 Hour', '2 days', '1w'] }),
    ...since('7f87d83', { timeout: [500, '500ms', '5s', '5m', '5h', '5d', 0, false] }),
  };
  const limits = { rate: [hourly.rate, [hourly.rate]], concurrency: [2], minInterval: ['1s'], maxQueue: [5] };
  const rate = { limit: [5], per: ['1s'], burst: [5], window: ['rolling', 'fixed'], margin: ['5ms'] };
  const call = {
    ...deadlines,
    maxPause: ['1m'],
    retries: [0],
    shouldRetry: [nothing],
    ttl: ['1m'],
    staleWhileRevalidate: ['1m'],
    staleIfError: ['1m'],
    ignoreNoStore: [true],
    heuristicFreshness: [true],
    cacheScope: ['scope'],
    ...since('04c0f1d', { ignoreHeaders: [['x-nonce']], merge: [false] }),
  };
  const origin = {
    ...call,
    ...limits,
    bucket: [nothing],
    isRateLimited: [nothing],
    ...since('04c0f1d', { concurrency: [2, 'auto'] }),
  };
  const changes = {
    ...origin,
    origins: [{}],
    maxCacheBytes: [1000],
    maxEntryBytes: [100],
    fetch: [nothing],
    ...since('04c0f1d', { debug: [true] }),
  };
  const queue = {
    ...limits,
    ...deadlines,
    overflow: ['reject-newest', 'drop-oldest'],
    ...since('04c0f1d', {
      overflow: ['reject-newest', 'drop-oldest', 'drop-lowest-priority'],
      quota: [0, 5],
      maxRunningWeight: [2.5],
    }),
  };
  const family = {
    ...queue,
    name: ['name'],
    store: [store],
    parent: [createLimiter()],
    ...since('04c0f1d', { store: [store, build.limiter.createTabStore?.()] }),
  };
  const job = { ...deadlines, weight: [2], priority: [3, 'high', 'auto', 'low'], signal: [signal, null] };
  const map = {
    signal: [signal],
    onFailure: ['stop', 'collect'],
    onProgress: [nothing],
    readAhead: [5],
    job: [() => ({})],
  };

  const liteCall = { ttl: ['1m'], retries: [0], maxPause: ['1m'], cacheScope: ['scope'] };
  const liteOrigin = { ...liteCall, rate: limits.rate, concurrency: [2] };
  const liteChanges = { ...liteOrigin, origins: [{}], maxCacheBytes: [1000], fetch: [nothing] };
  const liteUses = [
    ['a lite client', { ...liteChanges, name: ['name'] }, (each) => liteClientOf(build, each)],
    ["a lite client's configure", liteChanges, (each) => liteClientOf(build).configure(each)],
    ['a lite origin', liteOrigin, (each) => liteClientOf(build, { origins: { [API]: each } })],
    ['a lite call', liteCall, (each) => liteClientOf(build)(API, each)],
  ];

  test.each([
    ['a client', { ...changes, name: ['name'], shared: [false], store: [store] }, (each) => clientOf(build, each)],
    ["a client's configure", changes, (each) => clientOf(build).configure(each)],
    ['an origin', origin, (each) => clientOf(build, { origins: { [API]: each } })],
    ['a call', { ...call, weight: [2] }, (each) => clientOf(build)(API, each)],
    ['a rate', rate, (each) => createLimiter({ rate: { ...hourly.rate, ...each } })],
    ['a limiter', family, (each) => createLimiter({ name: 'name', ...each })],
    ['a group', family, (each) => createLimiterGroup({ name: 'name', ...each })],
    ["a limiter's configure", queue, (each) => createLimiter().configure(each)],
    ['a job', job, (each) => createLimiter().schedule(nothing, each)],
    ['a batcher', { maxSize: [5], maxWait: ['1s'] }, (each) => createBatcher(nothing, each)],
    ['mapThrough', map, (each) => mapThrough(createLimiter(), [1], nothing, each)],
    ['streamThrough', { ...map, batchSize: [5] }, (each) => streamThrough(createLimiter(), [1], nothing, each).next()],
    [
      'a Redis store',
      { whenDown: ['local', 'reject'], timeout: ['1s'], prefix: ['app:'] },
      (each) => build.redis.createRedisStore(redisThatIsDown, each),
    ],
    ...(has(release, '7f87d83') ? liteUses : []),
  ])('reads every released option of %s', async (_, options, use) => {
    const attempt = (each) => Promise.all([(async () => use(each))(), tick(10)]);
    for (const [name, values] of Object.entries(options)) {
      for (const value of values) await attempt({ [name]: value });
      // An option that is ignored would take this too.
      await expect(attempt({ [name]: Number.NaN }), name).rejects.toThrow(name);
    }
  });
});
