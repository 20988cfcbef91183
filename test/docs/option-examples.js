import { expect, vi } from 'vitest';
import { reply, sleep, tick } from '../support/fake-clock.js';
import { API, burst, fakeNetwork, hang, outcomesAfter, timesOf } from './fake-network.js';

const refuseFor = (seconds) => reply(429, { 'retry-after': seconds });

/** The checks of the pages about options, for `example` in examples.test.js. */
export function checkOptionPages(example) {
  /** The check gets the example's names, the library's, and `sent`. */
  const option = (name, answer, check) =>
    example(name, async (library) => {
      const sent = fakeNetwork(answer);
      await check({ ...library, ...(await library.load()), sent });
    });

  option('README.md#set-a-rate', undefined, async ({ limitedFetch, sent }) => {
    await outcomesAfter(2000, burst(limitedFetch, 11));
    expect(timesOf(sent)).toEqual([...Array(10).fill(0), 1000]);
  });

  for (const name of ['name', 'shared']) {
    option(
      `docs/reference/options.md#${name}`,
      () => refuseFor(3600),
      async ({ api, limitedFetch }) => {
        await api(API);
        await tick();
        expect([api, limitedFetch].map((each) => each.status(API).reason)).toEqual(['server-retry-after', undefined]);
      },
    );
  }

  option('docs/reference/options.md#fetch', undefined, async ({ api, sent }) => {
    expect([(await api(API)).status, sent[0].credentials]).toEqual([200, 'include']);
  });

  option('docs/reference/options.md#debug', undefined, async ({ api }) => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    await api(API);
    expect(log.mock.calls.map((args) => args.join(' '))).toEqual([expect.stringContaining('cache miss: not-stored')]);
  });

  const named = (name, ...rest) => option(`docs/reference/options.md#${name}`, ...rest);
  checkLimits(named);
  checkWaits(named);
  checkCache(named);
}

function checkLimits(option) {
  option('rate', undefined, async ({ api, sent }) => {
    await outcomesAfter(3_600_000, burst(api, 101, { weight: 10 }));
    expect([sent[1].at, sent[99].at, sent[100].at]).toEqual([1000, 99_000, 3_600_000]);
  });

  option('concurrency', hang, async ({ api, sent }) => {
    await outcomesAfter(10_000, [...burst(api, 2), api(`${API}/other`)]);
    expect(sent).toHaveLength(2);
  });

  option('mininterval', undefined, async ({ api, sent }) => {
    await outcomesAfter(1000, burst(api, 3));
    expect(timesOf(sent)).toEqual([0, 250, 500]);
  });

  option(
    'bucket',
    (_, n) => (n === 1 ? refuseFor(3600) : reply()),
    async ({ api }) => {
      await api(`${API}/search/code`);
      expect(await outcomesAfter(0, [api(`${API}/search/users`), api(`${API}/me`)])).toEqual(['RateLimitError', 200]);
    },
  );

  option(
    'isratelimited',
    (_, n) => reply(n === 1 ? 420 : 200),
    async ({ api }) => expect(await outcomesAfter(5000, [api(API, { method: 'POST' })])).toEqual([200]),
  );
}

function checkWaits(option) {
  option(
    'background',
    (_, n) => (n === 1 ? refuseFor(3600) : reply()),
    async ({ api }) => expect(await outcomesAfter(3_600_000, [api(API)])).toEqual([200]),
  );

  option(
    'maxpause',
    (_, n) => refuseFor(n === 1 ? 10 : 11),
    async ({ api, sent }) => {
      expect(await outcomesAfter(10_000, [api(API)])).toEqual([429]);
      expect(await outcomesAfter(0, [api(API)])).toEqual(['RateLimitError']);
      expect(timesOf(sent)).toEqual([0, 10_000]);
    },
  );

  option(
    'maxwait',
    () => refuseFor(60),
    async ({ api }) => {
      const refused = api(API);
      await tick();
      const calls = [refused, api(API, { merge: false })];
      expect(await outcomesAfter(4999, calls)).toEqual(['pending', 'pending']);
      expect(await outcomesAfter(1, calls)).toEqual([429, 'QueueTimeoutError']);
    },
  );

  option('maxqueue', hang, async ({ api }) => {
    expect(await outcomesAfter(0, burst(api, 107))).toEqual([...Array(106).fill('pending'), 'QueueFullError']);
  });

  option('timeout', hang, async ({ api }) => {
    const calls = [api(API, { method: 'POST' })];
    expect([await outcomesAfter(9999, calls), await outcomesAfter(1, calls)]).toEqual([['pending'], ['TimeoutError']]);
  });

  option(
    'retries',
    () => reply(502),
    async ({ api, sent }) => expect([await outcomesAfter(60_000, [api(API)]), sent.length]).toEqual([[502], 2]),
  );

  option(
    'shouldretry',
    (_, n) => reply([409, 502, 404][n - 1]),
    async ({ api }) => expect(await outcomesAfter(60_000, [api(API)])).toEqual([404]),
  );
}

function checkCache(option) {
  const answerWith = (headers) => () => reply(200, headers, 'text');

  /** Reads a URL at each of these times, and gives where each answer came from. */
  async function sourcesAt(times, { api, responseInfo }, initFor = () => ({})) {
    const sources = [];
    for (const time of times) {
      await tick(time - Date.now());
      const response = await api(API, initFor(time));
      await response.text();
      sources.push(responseInfo(response).source);
    }
    return sources.join(' ');
  }

  option('ttl', answerWith({ 'cache-control': 'no-cache' }), async (names) => {
    expect(await sourcesAt([0, 599_999, 600_000], names)).toBe('network cache network');
    expect(await sourcesAt([900_000], names, () => ({ ttl: '1m' }))).toBe('network');
  });

  option('stalewhilerevalidate', answerWith(), async (names) => {
    expect(await sourcesAt([0, 3_600_000, 3_600_001], names)).toBe('network stale cache');
  });

  option(
    'staleiferror',
    (_, n) => reply(n === 1 ? 200 : 500, {}, 'text'),
    async (names) => expect(await sourcesAt([0, 86_400_000, 86_460_000], names)).toBe('network stale network'),
  );

  option('ignorenostore', answerWith({ 'cache-control': 'no-store' }), async (names) => {
    expect(await sourcesAt([0, 1], names)).toBe('network cache');
  });

  option('heuristicfreshness', answerWith({ 'last-modified': new Date(-100_000).toUTCString() }), async (names) => {
    expect(await sourcesAt([0, 9999, 10_000], names)).toBe('network cache network');
  });

  option('cachescope', answerWith({ 'cache-control': 'max-age=60' }), async ({ api, responseInfo }) => {
    const initFor = (time) => [{}, { cacheScope: 'user-42' }, { cacheScope: '' }][time];
    expect(await sourcesAt([0, 1, 2], { api, responseInfo }, initFor)).toBe('network cache network');
  });

  option('ignoreheaders', answerWith(), async (names) => {
    expect(await sourcesAt([0, 1], names, (time) => ({ headers: { 'x-nonce': time } }))).toBe('network cache');
    expect(names.sent[0].headers.get('x-nonce')).toBe('0');
  });

  option(
    'merge',
    () => sleep(10).then(() => reply()),
    async ({ api, sent }) => {
      expect([await outcomesAfter(10, [api(API), api(API)]), sent.length]).toEqual([[200, 200], 2]);
    },
  );

  option(
    'maxcachebytes-and-maxentrybytes',
    (_, n) => reply(200, {}, new Uint8Array(n === 1 ? 100_001 : 99_000)),
    async ({ api }) => {
      const entries = [];
      for (let n = 0; n < 60; n++) {
        await (await api(`${API}/${n}`, { ttl: '1m' })).arrayBuffer();
        entries.push((await api.cache.usage()).entries);
      }
      expect([entries[0], entries[1], Math.max(...entries)]).toEqual([0, 1, 50]);
    },
  );
}
