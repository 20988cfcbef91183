import { createHmac } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, vi } from 'vitest';
import { reply, sleep, tick } from '../support/fake-clock.js';
import { startServer } from '../support/servers.js';
import { API, burst, fakeNetwork, hang, outcomesAfter, timesOf } from './fake-network.js';

const nativeFetch = fetch;

/** The checks of the recipes that need a server with a mind of its own, for `example` in examples.test.js. */
export function checkRecipePages(example) {
  example('docs/guides/jobs.md#clicks-and-background-jobs', async ({ load, limitedFetch }) => {
    const sent = fakeNetwork();
    const { sync, openRecord, secondsLeft } = await load();
    limitedFetch.configure({ rate: { limit: 100, per: '1m' } });
    const job = sync(Array.from({ length: 250 }, (_, id) => id));
    await tick(5000);
    expect(await outcomesAfter(0, [openRecord(999)])).toEqual([200]);
    expect(secondsLeft()).toBeGreaterThan(100);
    await tick(180_000);
    expect([(await job).length, sent.length]).toEqual([250, 251]);
  });

  example('docs/guides/caching.md#refresh-lists-after-a-change', async ({ load }) => {
    const todos = [1, 2, 3];
    const sent = fakeNetwork(({ method }) => {
      if (method === 'GET') return Response.json(todos);
      todos.shift();
      return todos.length === 2 ? reply(204) : Promise.reject(new TypeError('The answer was lost'));
    });
    const { api, listTodos, deleteTodo } = await load();
    api.configure({ retries: 0 });
    const list = async () => (await listTodos(1)).json();
    expect([await list(), await list(), sent.length]).toEqual([[1, 2, 3], [1, 2, 3], 1]);
    await deleteTodo(1);
    expect(await list()).toEqual([2, 3]);
    await expect(deleteTodo(2)).rejects.toThrow('lost');
    expect(await list()).toEqual([3]);
  });

  example('docs/guides/other-clients.md#sign-each-attempt', async ({ load }) => {
    const signWith = (key) => async (message) => createHmac('sha256', key).update(message).digest('hex');
    const sent = fakeNetwork(async (request, n) => {
      const { method, url, headers } = request;
      const signature = await signWith('a')([Date.now(), method, url, await request.text()].join('\n'));
      if (headers.get('x-signature') !== signature) return reply(401);
      if (n === 1) return reply(429, { 'retry-after': 60 });
      return headers.has('if-none-match') ? reply(304) : reply(200, { etag: '"1"' }, 'private');
    });
    const { createSignedClient } = await load();
    const [api, other] = ['a', 'b'].map((account) => createSignedClient(account, signWith(account)));
    expect(await outcomesAfter(120_000, [api(API, { method: 'POST', body: 'order' })])).toEqual([200]);
    expect(sent.map(({ headers }) => headers.get('x-timestamp'))).toEqual(['0', '60000']);

    const read = async (client, init) => {
      const pending = client(`${API}/me`, { ttl: '1h', ...init }).then((response) => response.text());
      await tick(120_000);
      return pending;
    };
    expect([await read(api), await read(api, { cache: 'no-cache' })]).toEqual(['private', 'private']);
    expect(sent.at(-1).headers.get('if-none-match')).toBe('"1"');
    expect(await read(other)).toBe('');
  });

  example('docs/guides/other-clients.md#refresh-a-token', async ({ load }) => {
    let canRenew = false;
    const sent = fakeNetwork(async ({ url, headers }) => {
      if (url.endsWith('/token')) {
        await sleep(100);
        return canRenew ? Response.json({ access_token: Date.now() + 60_000, expires_in: 60 }) : reply(400);
      }
      return reply(Number(headers.get('authorization')?.slice('Bearer '.length)) > Date.now() ? 200 : 401);
    });
    const { api } = await load();
    expect(await outcomesAfter(1000, burst(api, 1))).toEqual(['Error']);

    canRenew = true;
    api.configure({ rate: { limit: 6, per: '90s' } });
    expect(await outcomesAfter(200_000, burst(api, 10))).toEqual(Array(10).fill(200));
    expect(sent.filter(({ url }) => url.endsWith('/token'))).toHaveLength(3);
    await api('https://other.example.com');
    expect(sent.at(-1).headers.has('authorization')).toBe(false);
  });

  example('docs/guides/other-clients.md#an-sdk-with-its-own-retries', async ({ load }) => {
    const server = await startServer(async (request, response) => {
      const { input } = JSON.parse(await text(request));
      const isRefused = input === 'always' || server.arrivals.length === 1;
      response.writeHead(isRefused ? 429 : 200, { 'content-type': 'application/json', 'retry-after': 0 });
      response.end(JSON.stringify({ id: input }));
    });
    onTestFinished(server.close);
    vi.stubGlobal('fetch', nativeFetch);
    vi.stubEnv('OPENAI_API_KEY', 'dummy');
    vi.stubEnv('OPENAI_BASE_URL', server.url);
    const { openai } = await load();
    expect([await openai.moderations.create({ input: 'once' }), server.arrivals.length]).toEqual([{ id: 'once' }, 2]);
    await expect(openai.moderations.create({ input: 'always' })).rejects.toMatchObject({ status: 429 });
    expect(server.arrivals).toHaveLength(2 + 4);
  });

  example('docs/guides/retries.md#a-wait-that-is-named-in-the-body', async ({ load }) => {
    const answers = [() => Response.json({ retry_after: 7 }, { status: 429 }), () => reply(429, {}, 'no JSON'), reply];
    const sent = fakeNetwork((_, n) => answers[n - 1]());
    expect(await outcomesAfter(60_000, [(await load()).api(API)])).toEqual([200]);
    expect(sent[1].at).toBe(7000);
  });

  example('docs/guides/retries.md#graphql', async ({ load, responseInfo }) => {
    const errorOf = (code) => Response.json({ errors: [{ extensions: { code } }] });
    const sent = fakeNetwork(async (request, n) => {
      const { query } = await request.json();
      if (query === 'subscription') return reply(200, { 'content-type': 'text/event-stream' }, new ReadableStream());
      if (query === 'wrong') return errorOf('BAD_INPUT');
      return n === 1 || query === 'costly' ? errorOf('SLOW_DOWN') : Response.json({ data: n });
    });
    const { graphql } = await load();
    const ask = async (...args) => {
      const pending = graphql(...args).then(async (response) => ({
        ...responseInfo(response),
        ...(await response.json()),
      }));
      await tick(10_000);
      return pending;
    };
    expect(await ask('query', '1d')).toMatchObject({ data: 2, attempts: 2 });
    expect(sent[1].at - sent[0].at).toBeGreaterThanOrEqual(1000);
    expect(await ask('query', '1d')).toMatchObject({ data: 2, source: 'cache' });
    await ask('mutation');
    expect(await ask('query', '1d')).toMatchObject({ data: 4, source: 'network' });
    expect(await ask('wrong')).toMatchObject({ attempts: 1, rateLimited: false });
    expect(await outcomesAfter(10_000, [graphql('subscription')])).toEqual([200]);
    const refused = graphql('costly');
    await tick(600_000);
    expect([(await refused).status, responseInfo(await refused).rateLimited]).toEqual([200, true]);
  });

  example('docs/guides/servers.md#server-rendering', async ({ load: loadExample }) => {
    let answer = ({ headers }) => Response.json(headers.get('cookie'));
    const sent = fakeNetwork((request) => answer(request));
    const { load } = await loadExample();
    const visit = (cookie, path = '/me') =>
      load(path, new Request('https://shop.example.com', { headers: { cookie } }));
    expect(await Promise.all(['ann', 'bob', 'ann'].map((cookie) => visit(cookie)))).toEqual(['ann', 'bob', 'ann']);

    answer = hang;
    const slow = visit('ann', '/slow');
    await tick(3000);
    expect(await slow).toBeNull();

    answer = () => reply(429, { 'retry-after': 60 });
    await tick(7000);
    expect([await visit('ann'), await visit('ann')]).toEqual(['ann', 'ann']);
    // Another identity asks for itself.
    const stranger = visit('cy');
    await tick(2000);
    expect([await stranger, timesOf(sent)]).toEqual([null, [0, 0, 0, 10_000, 10_000]]);
  });
}
