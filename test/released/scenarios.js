// What each release was made to do, and what each later call must then meet. A scenario with `since` begins at that
// release, and one with `before` is not in it or later ones. A release's fixtures are recorded once, so add scenarios
// rather than change what the old ones record.
import { has } from './releases.js';

export const HOUR = 3_600_000;

const SECRETS = ['alice-secret', 'bob-secret'];
const [alice, bob] = SECRETS.map((secret) => ({ headers: { authorization: `Bearer ${secret}` } }));

/** The headers of a quota. A named one is announced as GitHub does it. */
export function quotaHeaders(limit, remaining, name, resetInMs = HOUR) {
  if (!name)
    return {
      'ratelimit-limit': limit,
      'ratelimit-remaining': remaining,
      'ratelimit-reset': Math.ceil(resetInMs / 1000),
    };
  return {
    'x-ratelimit-limit': limit,
    'x-ratelimit-remaining': remaining,
    'x-ratelimit-reset': Math.ceil((Date.now() + resetInMs) / 1000),
    'x-ratelimit-resource': name,
  };
}

const quota = (...counts) => ({
  // Read late, so that a reset's date counts from the call.
  get headers() {
    return quotaHeaders(...counts);
  },
});
const refusal = { status: 429, headers: { 'retry-after': HOUR / 1000 } };
const hourly = (limit, more) => ({ rate: { limit, per: '1h', ...more } });

/** Limits that the user sets, and how many of each are left after two calls. Each ends in an hour. */
const CONFIGURED = {
  'spent-rate': { options: hourly(2), left: 0 },
  'partly-spent-rate': { options: hourly(3), left: 1 },
  'spent-fixed-window': { options: hourly(2, { window: 'fixed' }), left: 0 },
  'spent-token-bucket': { options: hourly(1, { burst: 2 }), left: 0 },
};

/** A limiter's quota, and how much of it is left after its `topUps` and two jobs. It never ends. */
const QUOTAS = {
  'spent-quota': { since: '04c0f1d', options: { quota: 2 }, left: 0 },
  'partly-spent-quota': { since: '04c0f1d', options: { quota: 3 }, left: 1 },
  'topped-up-quota': { since: '04c0f1d', options: { quota: 2 }, topUps: [3, -1], left: 2 },
};

/**
 * Limits that a server taught. In `later`, a call with a `reason` is held for the hour; one with `left` is made in a
 * burst, of which that many may go; any other is free.
 */
const LEARNED = {
  'spent-quota': {
    recorded: [{ path: '/items', answer: quota(60, 0) }],
    later: [
      { path: '/items', reason: 'server-quota' },
      { path: '/items', init: alice },
    ],
  },
  'partly-spent-quota': {
    recorded: [{ path: '/items', answer: quota(60, 2) }],
    later: [{ path: '/items', limit: 60, left: 2 }],
  },
  'quotas-by-token': {
    recorded: [
      { path: '/items', init: alice, answer: quota(5000, 0) },
      { path: '/items', init: bob, answer: quota(5000, 3) },
    ],
    later: [
      { path: '/items', init: alice, reason: 'server-quota' },
      { path: '/items', init: bob, limit: 5000, left: 3 },
      { path: '/items' },
    ],
  },
  'spent-core': {
    recorded: [
      { path: '/search/issues', answer: quota(10, 2, 'search') },
      { path: '/repos/a/b', answer: quota(60, 0, 'core') },
    ],
    later: [
      { path: '/repos/a/b', reason: 'server-quota' },
      { path: '/search/issues', name: 'search', limit: 10, left: 2 },
    ],
  },
  'spent-search': {
    recorded: [
      { path: '/repos/a/b', init: alice, answer: quota(5000, 3, 'core') },
      { path: '/search/issues', init: alice, answer: quota(30, 0, 'search') },
    ],
    later: [
      { path: '/search/issues', init: alice, reason: 'server-quota' },
      { path: '/repos/a/b', init: alice, name: 'core', limit: 5000, left: 3 },
    ],
  },
  pause: {
    recorded: [{ path: '/items', answer: refusal }],
    later: [{ path: '/items', reason: 'server-retry-after' }],
  },
  'pause-with-token': {
    recorded: [{ path: '/items', init: alice, answer: refusal }],
    later: [{ path: '/items', init: alice, reason: 'server-retry-after' }],
  },
  'pause-with-counts': {
    recorded: [{ path: '/items', answer: { ...refusal, headers: { ...refusal.headers, ...quotaHeaders(60, 0) } } }],
    later: [{ path: '/items', reason: 'server-retry-after' }],
  },
  'pause-in-bucket': {
    options: { bucketByPath: true },
    recorded: [{ path: '/one', answer: refusal }],
    later: [{ path: '/one', reason: 'server-retry-after' }, { path: '/other' }],
  },
};

/** A limit that shows only by refusing: a run of successes, a refusal with no time, then a success. */
const answers = [...Array(5).fill({}), { status: 429 }, {}];
const measured = { since: '04c0f1d', answers, refusal, options: hourly(answers.length + 3), left: 2 };

/**
 * Records that hold an estimate, a rate with two calls `left`, and an hour's pause from a last `refusal`. The pause
 * holds the calls with the options of `paused`. Those of `free` put a call in another bucket.
 */
const ESTIMATED = {
  'estimate-beside-pause': { ...measured, paused: { bucketByPath: true }, free: {} },
  'estimate-under-pause': { ...measured, paused: {}, free: { bucketByPath: true } },
  // This release makes no estimate from so short a pause unless the server ordered it.
  'estimate-from-timed-refusal': {
    ...measured,
    since: '7f87d83',
    answers: answers.with(5, { status: 429, headers: { 'retry-after': 1 } }),
    paused: { bucketByPath: true },
    free: {},
  },
};

/** Each limit has an origin, and so a record, of its own. */
export const urlOf = (scenario, path = '/items') => `https://${scenario}.test${path}`;

const ttl = { ttl: '1h' };
const query = (body) => ({ ...ttl, method: 'POST', body });
const signed = (nonce) => ({ ...ttl, ignoreHeaders: ['x-nonce'], headers: { 'x-nonce': nonce } });
const traced = (id) => ({ ...ttl, headers: { 'x-request-id': id } });
const since = (release) => (scenario) => ({ ...scenario, since: release });
const cached = (path, init, body, more) => ({
  url: urlOf('cache', path),
  init,
  answer: { status: 200, body, ...more },
});

/** Responses that stay fresh for an hour. */
// One that `isWithheld` still opens, but today's rules would not have stored it.
const CACHED = [
  cached('/items', ttl, 'for anyone, ünïcödé', { headers: { 'content-type': 'text/plain', 'x-total': '7' } }),
  cached('/items', { ...ttl, ...alice }, 'for alice'),
  cached('/items', { ...ttl, ...bob }, 'for bob'),
  { ...cached('/items', { ...ttl, credentials: 'include' }, 'with cookies'), isWithheld: true },
  cached('/items', { ...ttl, cacheScope: 'tenant-1' }, 'in a scope'),
  cached('/items', { ...ttl, ...alice, cacheScope: 'tenant-1' }, 'for alice in a scope'),
  cached('/items', { ...ttl, headers: { 'accept-language': 'de' } }, 'in German'),
  cached(`/items?page=2&api_key=${SECRETS[0]}`, ttl, 'for a key in the URL'),
  cached('/graphql', query('{ one }'), 'for one body'),
  cached('/graphql', query('{ other }'), 'for another body'),
  cached('/graphql', { ...query('{ one }'), ...alice }, 'for one body from alice'),
  {
    ...cached('/max-age', {}, 'by max-age', { headers: { 'cache-control': 'max-age=3600' } }),
    before: '7f87d83',
    isWithheld: true,
  },
  cached('/empty', ttl, null, { status: 204 }),
  ...[
    cached('/signed', signed('one'), 'whatever the nonce'),
    cached('/traced', traced('one'), 'for one trace', { headers: { vary: 'x-request-id' } }),
    cached('/items', { ...ttl, referrerPolicy: 'no-referrer' }, 'without a referrer'),
  ].map(since('04c0f1d')),
];

/** Writes, each of which marks its `location` as a URL for which the browser's own copy may be wrong. */
const WRITTEN = [
  cached('/written', { method: 'PUT' }, 'saved', { headers: { location: urlOf('cache', '/marked') } }),
].map(since('7f87d83'));

/** Near misses, which none of those responses may answer. */
const NOT_CACHED = [
  cached('/items', { ...ttl, headers: { authorization: 'Bearer carol-secret' } }, 'new'),
  cached('/items', { ...ttl, cacheScope: 'tenant-2' }, 'new'),
  cached('/items', { ...ttl, ...bob, cacheScope: 'tenant-1' }, 'new'),
  cached(`/items?page=2&api_key=${SECRETS[1]}`, ttl, 'new'),
  cached('/graphql', query('{ third }'), 'new'),
  ...[
    cached('/signed', { ...signed('one'), ignoreHeaders: [] }, 'new'),
    cached('/traced', traced('other'), 'new'),
    cached('/items', { ...ttl, referrerPolicy: 'origin' }, 'new'),
  ].map(since('04c0f1d')),
];

/** Responses in lite's store that stay fresh for an hour. */
const LITE_CACHED = [
  cached('/items', ttl, 'for anyone, ünïcödé', {
    statusText: 'Fine',
    headers: { 'content-type': 'text/plain', 'x-total': '7' },
  }),
  cached('/items', { ...ttl, ...alice }, 'for alice'),
  cached('/items', { ...ttl, ...bob }, 'for bob'),
  { ...cached('/items', { ...ttl, credentials: 'include' }, 'with cookies'), isWithheld: true },
  cached('/items', { ...ttl, cacheScope: 'tenant-1' }, 'in a scope'),
  cached('/items', { ...ttl, ...alice, cacheScope: 'tenant-1' }, 'for alice in a scope'),
  cached('/items', { ...ttl, headers: { 'accept-language': 'de' } }, 'in German'),
  cached(`/items?page=2&api_key=${SECRETS[0]}`, ttl, 'for a key in the URL'),
  cached('/other', ttl, 'for another path'),
].map(since('7f87d83'));

const LITE_NOT_CACHED = [
  cached('/items', { ...ttl, headers: { authorization: 'Bearer carol-secret' } }, 'new'),
  cached('/items', { ...ttl, cacheScope: 'tenant-2' }, 'new'),
  cached('/items', { ...ttl, ...bob, cacheScope: 'tenant-1' }, 'new'),
  cached(`/items?page=2&api_key=${SECRETS[1]}`, ttl, 'new'),
].map(since('7f87d83'));

/** The scenarios in a release's fixtures. Those with names come as entries. */
export function scenariosOf(release) {
  const isIn = ({ since, before }) => has(release, since) && !(before && has(release, before));
  const named = (table) => Object.entries(table).filter(([, scenario]) => isIn(scenario));
  return {
    configured: named(CONFIGURED),
    quotas: named(QUOTAS),
    learned: named(LEARNED),
    estimated: named(ESTIMATED),
    hasTabStore: has(release, '04c0f1d'),
    cached: CACHED.filter(isIn),
    written: WRITTEN.filter(isIn),
    notCached: NOT_CACHED.filter(isIn),
    liteCached: LITE_CACHED.filter(isIn),
    liteNotCached: LITE_NOT_CACHED.filter(isIn),
  };
}
