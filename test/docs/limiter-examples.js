import { expect, onTestFinished, vi } from 'vitest';
import { startRestInterface } from '../redis/support.js';
import { startRedis } from '../support/redis.js';

const API = 'https://api.example.com';
const nativeFetch = fetch;

/** The checks of the limiter's and Redis's pages, for `example` in examples.test.js. */
export function checkLimiterPages(example) {
  example('docs/reference/limiter.md#the-limiter', async ({ load }) => {
    expect(await load()).toMatchObject({ urgent: { status: 200 }, statuses: [200, 200] });
  });

  example('docs/reference/limiter.md#limit-each-user-within-a-total', async ({ load }) => {
    const { upload, users } = await load();
    await upload('a', new Blob([new Uint8Array(500_000)]));
    expect(['a', 'b'].map((user) => users.get(user).status().remaining)).toEqual([100_000, 500_000]);
  });

  example('docs/reference/limiter.md#map-a-list', async ({ load }) => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    expect((await load()).pages.map(({ url }) => url)).toEqual(['/pages/1', '/pages/2', '/pages/3']);
    expect(log.mock.calls.flat()).toEqual(['1 of 3', '2 of 3', '3 of 3']);
  });

  example('docs/reference/limiter.md#stream-a-long-list', async ({ load }) => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    await load();
    expect(log.mock.calls.flat()).toEqual(['0 to 2: fulfilled,rejected', '2 to 3: fulfilled']);
  });

  example('docs/reference/limiter.md#turn-single-calls-into-one-request', async ({ load, paths }) => {
    const { getUser } = await load();
    expect(await Promise.all([1, 2, 3].map((id) => getUser(id).catch(String)))).toEqual([
      { id: 1 },
      { id: 2 },
      'Error: No user 3',
    ]);
    expect(paths()).toEqual(['/users?ids=1,2,3']);
  });

  example(
    'docs/guides/redis.md#share-limits-through-redis',
    async ({ load }) => {
      vi.stubEnv('REDIS_URL', (await startRedis()).url);
      const { redis, api, mail } = await load();
      onTestFinished(() => redis.destroy());
      expect([(await api(API)).status, mail.status().remaining, await redis.dbSize()]).toEqual([200, 99, 2]);
    },
    'redis',
  );

  example('docs/reference/limiter.md#share-a-limit-between-tabs', async ({ load, createLimiter, createTabStore }) => {
    const { geocoder } = await load();
    vi.useFakeTimers();
    const other = createLimiter({ store: createTabStore(), name: 'geocoder', rate: { limit: 5, per: '1s' } });
    await geocoder.schedule(() => {}, { weight: 3 });
    expect(other.status().remaining).toBe(2);
  });

  example('docs/guides/migrating.md#retry-a-failed-job', async ({ load, createLimiter }) => {
    const { withRetries } = await load();
    vi.useFakeTimers({ now: 0 });
    const limiter = createLimiter({ concurrency: 1, minInterval: 700 });
    const starts = [];
    const succeedAt = (start) => async () => (starts.push(Date.now()) === start ? 'done' : Promise.reject('failed'));
    const outcomes = [];
    for (const start of [3, 0]) {
      withRetries(limiter, succeedAt(start))
        .catch(String)
        .then((outcome) => outcomes.push(outcome));
      await vi.advanceTimersByTimeAsync(10_000);
    }
    expect([starts, outcomes]).toEqual([
      [0, 700, 1700, 10_000, 10_700, 11_700],
      ['done', 'failed'],
    ]);
    await limiter.close();
    await expect(withRetries(limiter, succeedAt(0))).rejects.toMatchObject({ name: 'LimiterClosedError' });
  });

  example(
    'docs/guides/redis.md#with-upstash',
    async ({ load }) => {
      const redis = await startRedis();
      const rest = await startRestInterface(redis);
      // The usual stub streams each body, which Upstash's `keepalive` forbids.
      const stub = fetch;
      vi.stubGlobal('fetch', (url, init) => (url.startsWith(rest.url) ? nativeFetch : stub)(url, init));
      vi.stubEnv('UPSTASH_REDIS_REST_URL', rest.url);
      vi.stubEnv('UPSTASH_REDIS_REST_TOKEN', 'dummy');
      expect([(await (await load()).handle()).status, rest.arrivals.length]).toEqual([200, 4]);
      const admin = await redis.connect();
      expect(JSON.parse(await admin.hGet((await admin.keys('*'))[0], 'budget')).owners).toEqual({});
    },
    'redis',
  );
}
