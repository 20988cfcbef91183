import { createLimitedFetch } from 'limited-fetch';
import { expect, test } from 'vitest';
import { API, reply, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const numbered = (headers) => (_, n) => reply(200, { 'cache-control': 'max-age=60', ...headers }, `v${n}`);

async function readInTurn(api, ...inits) {
  const texts = [];
  for (const init of inits) texts.push(await (await api(API, init)).text());
  return texts.join();
}

const withValues = (name, more) => ['a', 'b'].map((value) => ({ headers: { [name]: value }, ...more }));

test.each([
  ...['traceparent', 'tracestate', 'baggage', 'sentry-trace', 'b3', 'X-B3-SpanId', 'x-datadog-parent-id', 'newrelic'],
  ...['X-Request-ID', 'request-id', 'x-correlation-id', 'x-amzn-trace-id', 'x-cloud-trace-context', 'uber-trace-id'],
  ...['X-RequestId', 'X-CorrelationID', 'x-span-id', 'x-client-trace-id', 'elastic-apm-traceparent'],
])('%s is sent, but is not in the key', async (name) => {
  const { api, sent } = stubClient({}, numbered());
  expect([await readInTurn(api, ...withValues(name), {}), sent[0].request.headers.get(name)]).toEqual([
    'v1,v1,v1',
    'a',
  ]);
});

test.each(['x-tenant-id', 'x-payment-request-id', 'x-trace', 'accept'])('%s stays in the key', async (name) => {
  expect(await readInTurn(stubClient({}, numbered()).api, ...withValues(name))).toBe('v1,v2');
});

test('a server that varies on a tracing header is believed, even for calls made together', async () => {
  const { api } = stubClient({}, numbered({ vary: 'Accept, X-Request-Id' }));
  const [a, b] = withValues('x-request-id');
  expect(await Promise.all([readInTurn(api, a), readInTurn(api, b)])).toEqual(['v1', 'v2']);
  expect(await readInTurn(api, b, a)).toBe('v2,v3');
});

const ignoring = { ignoreHeaders: ['X-Nonce'] };

test.each([
  ['client', ignoring, {}],
  ['origin', { origins: { [API]: ignoring } }, {}],
  ['call', {}, ignoring],
])('ignoreHeaders on the %s merges and caches, and the header is still sent', async (_, options, init) => {
  const { api, sent } = stubClient(options, numbered());
  const inits = withValues('x-nonce', init);
  await Promise.all(inits.map((each) => api(API, each)));
  expect([await readInTurn(api, ...inits), sent.map(({ request }) => request.headers.get('x-nonce'))]).toEqual([
    'v1,v1',
    ['a'],
  ]);
});

test.each(['authorization', 'x-api-key', 'x-auth-token'])('%s is ignored only under a cacheScope', async (name) => {
  const { api } = stubClient({ ignoreHeaders: [name] }, numbered());
  expect(await readInTurn(api, ...withValues(name), ...withValues(name, { cacheScope: 'ann' }))).toBe('v1,v2,v3,v3');
});

test.each([
  ['x-session-trace', 'shares', [0, 30_000]],
  ['authorization', 'does not share', [0, 6000]],
])("a call with another ignored %s %s the first one's quota", async (name, _, expected) => {
  const spent = { ratelimit: 'limit=1, remaining=0, reset=30' };
  const { api, times } = stubClient({ ignoreHeaders: [name] }, () => reply(200, spent));
  for (const init of withValues(name)) {
    api(API, init);
    await tick(6000);
  }
  await tick(30_000);
  expect(times()).toEqual(expected);
});

test.each([
  ['x-nonce', 'options.ignoreHeaders takes a list of header names; got "x-nonce"'],
  [[1], 'options.ignoreHeaders[0] takes a string; got 1'],
])('ignoreHeaders: %j is refused', (ignoreHeaders, message) => {
  expect(() => createLimitedFetch({ ignoreHeaders })).toThrow(message);
});

test('each referrer and referrer policy has its own entry', async () => {
  const inits = [
    {},
    { referrer: `${API}/a` },
    { referrer: `${API}/a`, referrerPolicy: 'no-referrer' },
    { referrer: '' },
  ];
  const { api } = stubClient({}, numbered({ vary: 'Referer' }));
  expect(await readInTurn(api, ...inits, ...inits)).toBe('v1,v2,v3,v4,v1,v2,v3,v4');
});

test("'only-if-cached' finds what a default call stored", async () => {
  const { api } = stubClient({}, numbered());
  expect(await readInTurn(api, {}, { cache: 'only-if-cached', mode: 'same-origin' })).toBe('v1,v1');
});

test.each([{ next: { revalidate: 5 } }, { next: { tags: ['a'] }, ttl: '1m' }, { cf: { cacheTtl: 5 } }])(
  'a call with %j always reaches the framework, with its directions',
  async (init) => {
    const { api, sent } = stubClient({ ttl: '1m' }, numbered());
    expect(await readInTurn(api, {}, init, init)).toBe('v1,v2,v3');
    expect(sent[2].init.next ?? sent[2].init.cf).toBe(init.next ?? init.cf);
  },
);

class Agent {}
const circular = () => {
  const value = {};
  return Object.assign(value, { value });
};

test.each([
  ['dispatcher', new Agent(), new Agent()],
  ['agent', () => 1, () => 1],
  ['proxy', 'http://one.test', 'http://other.test'],
  ['tls', { ca: [new Agent()] }, { ca: [new Agent()] }],
  ['baseURL', new URL('https://one.test'), undefined],
])('calls that differ only by the unknown field %s share no answer', async (name, one, other) => {
  const { api } = stubClient({}, numbered());
  const inits = [{ [name]: one }, { [name]: other }];
  expect(await Promise.all(inits.map((init) => readInTurn(api, init)))).toEqual(['v1', 'v2']);
  expect(await readInTurn(api, ...inits)).toBe('v1,v2');
});

test('unknown fields of equal data do, unless it refers to itself, and standard fields are not unknown', async () => {
  const { api } = stubClient({}, numbered());
  const inits = [{ meta: { a: [1n] } }, { meta: { a: [1n] } }, { meta: circular() }, { meta: circular() }];
  expect(await readInTurn(api, ...inits, {}, { priority: 'high' }, new Request(API))).toBe('v1,v1,v2,v3,v4,v4,v4');
});

test.each([{ ttl: '10m' }, { staleWhileRevalidate: '10m' }, {}])(
  'a poll sees the end of a 202, under %j',
  async (init) => {
    const { api } = stubClient({}, (_, n) => reply(n < 3 ? 202 : 200, { 'cache-control': 'max-age=60' }, `v${n}`));
    expect(await readInTurn(api, init, init, init, init)).toBe('v1,v2,v3,v3');
  },
);

test.each([
  ['private', {}, 'v1,v2'],
  ['no word on who may keep it', {}, 'v1,v2'],
  ['public', {}, 'v1,v1'],
  ['private', { credentials: 'omit' }, 'v1,v1'],
  ['private', { ttl: '1m' }, 'v1,v2'],
  ['private', { staleIfError: '1m' }, 'v1,v2'],
  ['private', { cacheScope: 'ann' }, 'v1,v1'],
  ['private', { headers: { authorization: 'ann' } }, 'v1,v1'],
  ['private', { headers: { 'x-api-key': 'of the app' } }, 'v1,v2'],
])('with cookies, an answer with %s under %j gives %s', async (word, options, expected) => {
  const { api } = stubClient({}, numbered({ 'cache-control': `max-age=60, ${word}` }));
  const init = { credentials: 'include', ...options };
  expect(await readInTurn(api, init, init)).toBe(expected);
});

test("nor does such a call take what another call's ttl has stored", async () => {
  const init = { credentials: 'include' };
  expect(await readInTurn(stubClient({}, numbered()).api, { ...init, ttl: '1m' }, init)).toBe('v1,v2');
});
