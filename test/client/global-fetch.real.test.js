import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLimitedFetch } from 'limited-fetch';
import { HttpResponse, http, passthrough } from 'msw';
import { setupServer } from 'msw/node';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../support/servers.js';

const nativeFetch = fetch;
let server;
let name = 0;
let load;

beforeEach(async () => {
  name++;
  load = { now: 0, most: 0 };
  server = await startServer(async (request, response) => {
    load.most = Math.max(load.most, ++load.now);
    const [body] = await Promise.all([text(request), sleep(5)]);
    load.now--;
    response.end(`${request.headers['x-wrappers'] ?? ''}${body}`);
  });
});
afterEach(() => {
  globalThis.fetch = nativeFetch;
  return server.close();
});

/** With one slot, a request that is queued a second time waits for ever. */
const narrowClient = (create = createLimitedFetch, options = {}) =>
  create({ name: `global-${name}`, concurrency: 1, ...options });

async function secondCopy() {
  vi.resetModules();
  return (await import('limited-fetch')).createLimitedFetch;
}

const PASS_ON = {
  'its arguments': (inner, _, input, init) => inner(input, init),
  'a new Request': (inner, sign, input, init) => inner(sign(new Request(input, init))),
  'a new Request after a wait': (inner, sign, input, init) =>
    sleep(2).then(() => inner(sign(new Request(input, init)))),
  'another URL and its own init': async (inner, sign, input, init) => {
    const request = sign(new Request(input, init));
    const { url, method, headers } = request;
    return inner(`${url}?signed`, { method, headers, body: (await request.text()) || null });
  },
};

/** Wraps the global fetch, and returns the count of its runs. */
function wrap(kind, label) {
  const inner = fetch;
  const wrapper = { runs: 0 };
  const sign = (request) => {
    request.headers.append('x-wrappers', label);
    return request;
  };
  globalThis.fetch = (input, init) => {
    wrapper.runs++;
    return PASS_ON[kind](inner, sign, input, init);
  };
  return wrapper;
}

/** Two reads and two writes at once. */
async function fourCalls(api = fetch) {
  const calls = [undefined, undefined, 'one', 'two'].map((body, n) =>
    api(`${server.url}/${body ? 'write' : n}`, body && { method: 'POST', body }),
  );
  return Promise.all(calls.map(async (call) => (await call).text()));
}

describe.each(Object.keys(PASS_ON))('wrappers that pass on %s', (kind) => {
  const signed = (labels) => ['', '', 'one', 'two'].map((body) => (kind === 'its arguments' ? '' : labels) + body);

  test.each(['native fetch', 'the global fetch', 'the client'])(
    'run once each around install(), called as %s',
    async (way) => {
      const api = narrowClient();
      const before = wrap(kind, 'before');
      if (way !== 'native fetch') api.install();
      const after = wrap(kind, 'after');
      expect(await fourCalls(way === 'the client' ? api : fetch)).toEqual(signed('after, before'));
      expect([before.runs, after.runs, server.arrivals.length]).toEqual([4, 4, 4]);
      if (way !== 'native fetch') expect(load.most).toBe(1);
    },
  );

  test.each(['clients', 'copies'])('run once between two installed %s', async (two) => {
    const [lower, upper] = [narrowClient(), narrowClient(two === 'copies' ? await secondCopy() : undefined)];
    lower.install();
    const between = wrap(kind, 'between');
    upper.install();
    for (const api of [fetch, lower, upper]) expect(await fourCalls(api)).toEqual(signed('between'));
    expect([between.runs, server.arrivals.length, load.most]).toEqual([12, 12, 1]);
  });

  test('over a plain assignment hang nothing, and run once each after the first request', async () => {
    globalThis.fetch = narrowClient();
    const after = wrap(kind, 'after');
    await fourCalls();
    after.runs = 0;
    expect(await fourCalls()).toEqual(signed('after'));
    expect([after.runs, server.arrivals.length, load.most]).toEqual([4, 8, 1]);
  });

  test.each(['clients', 'copies'])('hang nothing between and over two assigned %s', async (two) => {
    const lower = narrowClient();
    globalThis.fetch = lower;
    wrap(kind, 'between');
    globalThis.fetch = narrowClient(two === 'copies' ? await secondCopy() : undefined);
    wrap(kind, 'after');
    for (const api of [fetch, lower, fetch]) await fourCalls(api);
    expect(server.arrivals).toHaveLength(12);
  });

  test('are never skipped by a client that is not the global fetch', async () => {
    const api = narrowClient(undefined, { concurrency: 2 });
    wrap(kind, 'beneath');
    const post = async (body) => (await api(new Request(server.url, { method: 'POST', body }))).text();
    const first = post('one');
    await sleep(1);
    expect([...(await Promise.all([first, post('two')])), await post('two')]).toEqual(
      [2, 3, 3].map((n) => signed('beneath')[n]),
    );
  });

  test('stay after the undo, which ends the limits', async () => {
    const api = narrowClient();
    const undo = api.install();
    const after = wrap(kind, 'after');
    undo();
    api.pause();
    expect([await fourCalls(), after.runs]).toEqual([signed('after'), 4]);
  });
});

test('the undo puts back what was there, once', () => {
  const api = narrowClient();
  const undo = api.install();
  expect([fetch === nativeFetch, fetch.status]).toEqual([false, api.status]);
  undo();
  expect(fetch).toBe(nativeFetch);
  api.install();
  undo();
  expect(fetch).not.toBe(nativeFetch);
});

test.each([
  ['installed', (api) => api.install()],
  ['assigned', (api) => Object.assign(globalThis, { fetch: api })],
])('an %s client may have the global fetch as its transport', async (_, makeGlobal) => {
  makeGlobal(narrowClient(undefined, { fetch: (request, init) => fetch(request, init) }));
  expect(await fourCalls()).toEqual(['', '', 'one', 'two']);
});

test("a client that is another's transport applies its own limits", async () => {
  await fourCalls(createLimitedFetch({ name: 'outer', fetch: narrowClient() }));
  expect(load.most).toBe(1);
});

test.each(['msw install', 'install msw', 'assign msw'])('msw mocks and passes through: %s', async (order) => {
  const api = narrowClient();
  const mocks = setupServer(
    http.get(`${server.url}/0`, () => HttpResponse.text('mocked')),
    http.all(`${server.url}/*`, () => passthrough()),
  );
  onTestFinished(() => {
    mocks.close();
    globalThis.fetch = nativeFetch;
  });
  const steps = {
    msw: () => mocks.listen({ onUnhandledRequest: 'bypass' }),
    install: api.install,
    assign: () => Object.assign(globalThis, { fetch: api }),
  };
  for (const step of order.split(' ')) steps[step]();
  for (const each of order === 'assign msw' ? [fetch] : [fetch, api]) {
    expect(await fourCalls(each)).toEqual(['mocked', '', 'one', 'two']);
  }
  expect(load.most).toBe(1);
});
