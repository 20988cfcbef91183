import { RateLimitError } from 'limited-fetch';
import { beforeEach, describe, expect, test } from 'vitest';
import { API, reply, tick, useFakeClock } from '../support/fake-clock.js';
import { fixedWindow } from '../support/limit-algorithms.js';
import { discord, gitHub, perKey, policies } from '../support/services.js';
import { distantServer, finish, limited, seedRandom, times } from '../support/simulation.js';

useFakeClock();
const MINUTE = 60_000;
const POST = { method: 'POST' };
const as = (user) => ({ headers: { authorization: user } });
const pathOf = ({ url }) => new URL(url).pathname;
const outcome = ({ delivered, refusals }) => ({ delivered, refusals });
const atOnce = (count) => ({ delivered: count, refusals: 0, tookMs: expect.toSatisfy((ms) => ms < 1000) });
const announced = (limit, windowMs) => () => limited('fixedWindow', 'announced', limit, windowMs);
const name = (n) => `name${n}`;

describe.each([1, 2, 3])('seed %i', (seed) => {
  beforeEach(() => seedRandom(seed));

  describe.each([
    ['at once', false],
    ['one by one', true],
  ])('with a quota spent by calls made %s', (_, oneByOne) => {
    test.each([
      ['no limit', () => () => reply()],
      ['a larger limit', () => announced(100, 15 * MINUTE)()],
      ['a limit of the same size', () => perKey(pathOf, announced(5, 15 * MINUTE))],
    ])('signing in does not hold routes with %s', async (_, createOther) => {
      const other = createOther();
      const login = announced(5, 15 * MINUTE)();
      const { run, api } = distantServer((request) => (request.method === 'POST' ? login : other)(request));
      await run(Array(5).fill(['/api/login', POST]), oneByOne);
      expect(await run(times(20, (n) => `/api/articles/${seed}-${name(n)}`))).toMatchObject(atOnce(20));
      expect((await run([['/api/login', POST]])).results).toEqual([expect.any(RateLimitError)]);
      expect(api.status(`${API}/api/login`, POST)).toMatchObject({ reason: 'server-quota', appliesTo: 'route' });
    });

    test("X's search does not hold its user look-ups, though their limits agree", async () => {
      const { run } = distantServer(perKey((request) => pathOf(request).slice(0, 8), announced(25, 15 * MINUTE)));
      await run(
        times(25, (n) => `/2/tweets/search/recent?query=${n}`),
        oneByOne,
      );
      expect(await run(times(20, (n) => `/2/users/${n}`))).toMatchObject(atOnce(20));
    });

    test.each([
      ['policy name', (request) => [pathOf(request).split('/')[1]], '/search/1?', '/items/1?'],
      ['a partition key for each id', (request) => ['all', pathOf(request).split('/')[2]], '/teams/1?', '/teams/2?'],
      [
        'a partition key for each value in the query',
        ({ url }) => ['all', new URL(url).searchParams.get('team')],
        '/x?team=a&',
        '/x?team=b&',
      ],
    ])('quotas are told apart by %s', async (_, policyOf, spent, other) => {
      const { run } = distantServer(policies(policyOf, 20, 15 * MINUTE));
      await run(
        times(20, (n) => `${spent}n=${n}`),
        oneByOne,
      );
      expect(await run(times(20, (n) => `${other}n=${n}`))).toMatchObject(atOnce(20));
    });

    const core = (count, from = 0) => times(count, (n) => `/repos/${name(n + from)}/code/languages`);
    const snapshots = (count) => Array(count).fill(['/repos/name1/code/dependency-graph/snapshots', POST]);
    test.each([
      ['core', core(30), snapshots(20)],
      ['dependency snapshots', snapshots(30), core(20)],
    ])("GitHub's %s resource does not hold the other under /repos", async (_, spending, others) => {
      const { run } = distantServer(gitHub(30));
      await run(spending, oneByOne);
      expect(await run(others)).toMatchObject(atOnce(20));
    });

    test('names that were never called cost one refusal between them', async () => {
      const { run } = distantServer(gitHub(30));
      await run(core(30), oneByOne);
      expect(outcome(await run(core(20, 30), oneByOne))).toEqual({ delivered: 0, refusals: 1 });
    });

    test("one user's quota does not hold another's", async () => {
      const { run } = distantServer(perKey(({ headers }) => headers.get('authorization'), announced(20, 15 * MINUTE)));
      for (const user of 'abcd') {
        const result = await run(
          times(20, (n) => [`/items/${n}`, as(user)]),
          oneByOne && user !== 'd',
        );
        expect(result).toMatchObject({ delivered: 20, refusals: 0, tookMs: expect.toSatisfy((ms) => ms < 3000) });
      }
    });

    test.each([
      ['channel by channel', (n) => Math.floor(n / 5)],
      ['in turn', (n) => n % 10],
    ])('Discord takes 5 messages to each of 10 channels, %s, without a wait', async (_, channelOf) => {
      const { run } = distantServer(discord());
      const result = await run(
        times(50, (n) => [`/api/v10/channels/${9000 + channelOf(n)}/messages`, POST]),
        oneByOne,
      );
      expect(outcome(result)).toEqual({ delivered: 50, refusals: 0 });
      expect(result.tookMs).toBeLessThan(oneByOne ? 5000 : 1500);
    });

    test.each([
      ['an OAuth 1 nonce', (n) => ['/2/tweets', as(`OAuth oauth_nonce="${n}", oauth_token="t"`)]],
      ['a pagination_token', (n) => `/2/tweets?pagination_token=${n}`],
      ['a projectKey', (n) => `/issues?projectKey=${n}`],
      ['a nonce and an id', (n) => [`/2/tweets/${n}`, as(`OAuth oauth_nonce="${n}"`)]],
      ['a name', (n) => `/users/${name(n)}`],
      ['the route', (n) => `/${name(n % 12)}?${n}`],
    ])('one quota is one where %s differs on each call', async (_, callOf) => {
      const result = await distantServer(announced(15, MINUTE)()).run(times(100, callOf), oneByOne);
      expect(outcome(result)).toEqual({ delivered: 100, refusals: 0 });
      expect(result.tookMs).toBeLessThan(6.2 * MINUTE);
    });

    test.each(['Retry-After only', 'silent'])('one limit over many routes is one when it is %s', async (signal) => {
      const server = distantServer(limited('fixedWindow', signal, 30, MINUTE));
      const result = await server.run(
        times(70, (n) => `/${name(n)}`),
        oneByOne,
      );
      expect(result.delivered).toBe(70);
      // Six refused routes stand for all, and five more calls are in flight by then.
      expect(result.refusals).toBeLessThanOrEqual((signal === 'silent' ? 15 : 7) + (oneByOne ? 0 : 5));
    });
  });

  test.each([
    ['mixed', (n) => n % 2],
    ['in two blocks', (n) => n < 30],
  ])("Discord's posts and reads of one channel, %s, each have their bucket", async (_, isPost) => {
    const calls = times(60, (n) => [`/api/v10/channels/9000/messages?${n}`, isPost(n) ? POST : {}]);
    const { delivered, refusals, tookMs } = await distantServer(discord()).run(calls);
    expect([delivered, refusals <= 1, tookMs < 27_000]).toEqual([60, true, true]);
  });

  test('ten Discord channels with more than a window of messages each go side by side', async () => {
    const calls = times(60, (n) => [`/channels/${9000 + Math.floor(n / 6)}/messages`, POST]);
    expect(await distantServer(discord()).run(calls)).toMatchObject({
      delivered: 60,
      tookMs: expect.toSatisfy((ms) => ms < 7500),
    });
  });

  test("a call that was counted but never answered does not make two users' quotas one", async () => {
    const serve = perKey(({ headers }) => headers.get('authorization'), announced(15, 15 * MINUTE));
    const { run } = distantServer((request) => [serve(request), reply(502)][Number(request.url.endsWith('/7'))]);
    await run(times(15, (n) => [`/items/${n}`, { ...as('a'), retries: 0 }]));
    expect(await run(times(15, (n) => [`/items/${100 + n}`, as('b')]))).toMatchObject(atOnce(15));
  });

  test('one quota over routes that are used in turn costs at most one refusal for each of the first few', async () => {
    const calls = times(120, (n) => `/${name(Math.floor(n / 30))}/${n}`);
    expect(outcome(await distantServer(announced(30, MINUTE)()).run(calls))).toEqual({
      delivered: 120,
      refusals: expect.toSatisfy((count) => count <= 2),
    });
  });

  test('a limit on three kinds of signing in does not hold reads', async () => {
    const auth = announced(6, MINUTE)();
    const { run } = distantServer(({ method }) => (method === 'POST' ? auth() : reply()));
    await run(
      times(6, (n) => [`/api/${name(n % 3)}`, POST]),
      true,
    );
    expect(await run(times(20, (n) => `/api/articles?${n}`))).toMatchObject(atOnce(20));
  });

  test('four clients with an id each in their paths keep to one quota of a second', async () => {
    const serve = announced(20, 1000)();
    const clients = times(4, () => distantServer(serve, { name: `four ${seed}` }));
    const calls = clients.flatMap(({ send }, client) => times(25, (n) => send(`/${client}/${n}`)));
    await finish(Promise.all(calls));
    expect(clients.flatMap(({ arrivals }) => arrivals.filter(({ status }) => status !== 200))).toEqual([]);
  });

  test('a quota with a partition key is one though every query differs', async () => {
    const { run } = distantServer(policies(() => ['all', 'key'], 20, MINUTE));
    expect(
      outcome(
        await run(
          times(50, (n) => `/${name(n % 2)}/${n}?n=${n}`),
          true,
        ),
      ),
    ).toEqual({ delivered: 50, refusals: 0 });
  });

  test('a general quota and a strict one both hold the route that reports both', async () => {
    const [general, strict] = [fixedWindow(30, MINUTE), fixedWindow(5, 15 * MINUTE)];
    const { run } = distantServer(({ method }) => {
      const verdicts = [general, ...(method === 'POST' ? [strict] : [])].map((count) => count(Date.now()));
      const items = verdicts.map(
        ({ remaining, resetInMs }, n) => `"p${n}";r=${remaining};t=${Math.ceil(resetInMs / 1000)}`,
      );
      return reply(verdicts.every(({ allowed }) => allowed) ? 200 : 429, { ratelimit: items.join(', ') });
    });
    await run(Array(4).fill(['/login', POST]));
    expect(await run(times(26, (n) => `/articles/${n}`))).toMatchObject(atOnce(26));
    expect(await run([['/login', POST]])).toMatchObject({
      delivered: 1,
      refusals: 0,
      tookMs: expect.toSatisfy((ms) => ms > 59_000),
    });
  });
});

test.each([30_000, 100_000])("a clock that is %i ms ahead of GitHub's loses no call at the reset", async (skewMs) => {
  seedRandom(1);
  const serve = gitHub(30);
  const { run } = distantServer(
    (request) => {
      const response = serve(request);
      response.headers.set('x-ratelimit-reset', response.headers.get('x-ratelimit-reset') - skewMs / 1000);
      return response;
    },
    { maxPause: '2h' },
  );
  expect((await run(times(40, (n) => `/repos/${name(n)}/code/languages`))).delivered).toBe(40);
});

describe('a refusal with no counts', () => {
  beforeEach(() => seedRandom(1));
  const refusing = (isRefused, headers, pauseMs = 900_000) => {
    const endsAt = Date.now() + pauseMs;
    const refusal = () => reply(429, { 'retry-after': `${Math.ceil((endsAt - Date.now()) / 1000)}`, ...headers });
    return distantServer((request) => (isRefused(request) ? refusal() : reply()));
  };
  const rejected = (count) => ({ refusals: 0, results: Array(count).fill(expect.any(RateLimitError)) });

  test.each([
    ['route', ({ method }) => method === 'POST', ['/login', POST], ['/articles']],
    ['identity', ({ headers }) => headers.get('authorization') === 'a', ['/me', as('a')], ['/me', as('b')]],
  ])('holds its own %s to the end, and no other', async (_, isRefused, own, other) => {
    const { run } = refusing(isRefused);
    expect((await run([own])).results[0].status).toBe(429);
    expect(await run([other])).toMatchObject(atOnce(1));
    expect(await run([own])).toMatchObject(rejected(1));
  });

  test.each([
    [5, atOnce(1)],
    [6, rejected(1)],
  ])('after %i refused routes, a new one meets %o, and a served one asks for itself', async (count, expected) => {
    const { run } = refusing((request) => pathOf(request).includes('name'));
    await run(['/served']);
    await run(times(count, (n) => `/${name(n)}`));
    expect(await run(['/new'])).toMatchObject(expected);
    expect(await run(['/served'])).toMatchObject(atOnce(1));
  });

  test.each([{ 'x-ratelimit-global': 'true' }, { 'x-ratelimit-scope': 'global' }])(
    'holds every route at %j',
    async (headers) => {
      const { run, api } = refusing(() => true, headers);
      await run([['/a', as('bot')]]);
      expect(await run([['/b', as('bot')]])).toMatchObject(rejected(1));
      expect(api.status(`${API}/b`, as('bot')).appliesTo).toBe('identity');
    },
  );

  test("holds no other route at Discord's shared scope", async () => {
    const { run } = refusing(({ method }) => method === 'POST', { 'x-ratelimit-scope': 'shared' });
    await run([['/emojis', POST]]);
    expect(await run(['/messages'])).toMatchObject(atOnce(1));
  });

  test("holds no other channel at Discord's shared scope", async () => {
    const { run } = refusing((request) => pathOf(request) === '/channels/1', { 'x-ratelimit-scope': 'shared' });
    await run(['/channels/1']);
    expect(await run(['/channels/2'])).toMatchObject(atOnce(1));
    expect(await run(['/channels/1'])).toMatchObject(rejected(1));
  });

  test('turns no third user away because two were refused together', async () => {
    const { run } = refusing(({ headers }) => headers.get('authorization') < 'c');
    await run([...'ab'].map((user) => ['/me', as(user)]));
    expect(await run([['/me', as('c')]])).toMatchObject({ delivered: 1, tookMs: expect.toSatisfy((ms) => ms < 5200) });
    expect(await run([...'ab'].map((user) => ['/me', as(user)]))).toMatchObject(rejected(2));
  });

  test('is one pause for credentials that differ on every call', async () => {
    const { run } = distantServer(limited('fixedWindow', 'Retry-After only', 15, MINUTE));
    const { delivered, refusals } = await run(times(60, (n) => ['/tweets', as(`nonce ${n}`)]));
    expect([delivered, refusals <= 14]).toEqual([60, true]);
  });

  test('that gives no time does not slow the other routes for long', async () => {
    const strict = limited('fixedWindow', 'silent', 5, MINUTE);
    const { run, send } = distantServer((request) => (pathOf(request) === '/search' ? strict() : reply()));
    const searches = times(10, (n) => send(`/search?${n}`));
    await tick(500);
    expect((await run(times(20, (n) => `/items/${n}`))).tookMs).toBeLessThan(5500);
    await tick(10_000);
    expect(await run(times(20, (n) => `/items/${n}`))).toMatchObject(atOnce(20));
    await tick(MINUTE);
    expect((await Promise.all(searches)).map(({ status }) => status)).toEqual(Array(10).fill(200));
  });
});

describe('a limiter that is mounted on part of a site', () => {
  async function spendQuota(isLimited, before = []) {
    seedRandom(1);
    const serve = announced(12, MINUTE)();
    const { run } = distantServer((request) => (isLimited(pathOf(request)) ? serve(request) : reply()));
    await run([...before, ...times(12, (n) => `/api/${name(n % 4)}?n=${n}`)], true);
    return run;
  }

  test('does not hold a new route outside that part', async () => {
    const run = await spendQuota((path) => path.startsWith('/api'));
    expect(await run(['/static/config'])).toMatchObject(atOnce(1));
  });

  test('does not hold a route inside it that has answered without a quota', async () => {
    const run = await spendQuota((path) => path !== '/api/health', ['/api/health']);
    expect(await run(['/api/health'])).toMatchObject(atOnce(1));
  });
});

test('calls that were aborted on their way count against an announced quota', async () => {
  seedRandom(1);
  const { run, api } = distantServer(announced(10, MINUTE)());
  await run(['/search?first']);
  const typing = new AbortController();
  const aborted = times(4, (n) => api(`${API}/search?aborted=${n}`, { signal: typing.signal }).catch(() => {}));
  await tick(1);
  typing.abort();
  await finish(Promise.all(aborted));
  await tick(1000);
  expect(outcome(await run(times(6, (n) => `/search?n=${n}`)))).toEqual({ delivered: 6, refusals: 0 });
});

test('a strict quota of a second that is kept spent does not hold another route', async () => {
  seedRandom(1);
  const [strict, general] = [announced(3, 1000)(), announced(300, MINUTE)()];
  const { send, run } = distantServer((request) => (pathOf(request).startsWith('/files') ? strict : general)(request));
  const files = Promise.all(times(60, (n) => send(`/files/${n}`)));
  await tick(2000);
  expect((await run(['/items/1'])).tookMs).toBeLessThan(3000);
  await finish(files);
});

test('a window that is over does not hide the next from an id that has yet to call in it', async () => {
  seedRandom(1);
  const { run } = distantServer(announced(10, 2000)());
  await run(times(10, (n) => `/1/${n}`));
  await tick(2100);
  await run(times(10, (n) => `/2/${n}`));
  expect(outcome(await run(['/1/99']))).toEqual({ delivered: 1, refusals: 0 });
});
