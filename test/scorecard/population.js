// The seeded worlds. Any change here, even to the order of the rolls, makes earlier figures incomparable.
import { APPS, pathOf, returnVisit } from './apps.js';
import { dice } from './chance.js';
import { times } from './lists.js';

const SIZES = {
  1000: [3, 5, 10, 20],
  10000: [10, 20, 50],
  60000: [20, 30, 60, 100],
  900000: [50, 100, 180],
  3600000: [60, 100, 1000],
};
const WINDOWS = ['anchored', 'clock', 'log', 'weighted', 'bucket'];
const SIGNALS = ['delta', 'epoch', 'retry-after', 'bare-429', 'bare-503', 'no-cors'];
const FAMILY_OF = {
  delta: 'counts',
  epoch: 'counts',
  'retry-after': 'Retry-After',
  'bare-429': 'bare 429',
  'bare-503': '503/no-CORS',
  'no-cors': '503/no-CORS',
};

function limitOf(roll, kind = roll.pick(...WINDOWS), perMs = Number(roll.pick(...Object.keys(SIZES)))) {
  return { kind, size: roll.pick(...SIZES[perMs]), perMs };
}

const SERVERS = {
  ...Object.fromEntries(WINDOWS.map((kind) => [kind, (roll) => [limitOf(roll, kind)]])),
  concurrency: (roll) => [{ kind: 'concurrency', size: roll.pick(1, 2, 4, 8) }],
  stacked: (roll) => [limitOf(roll, undefined, 1000), limitOf(roll, 'anchored', 3_600_000)],
  'route + global'(roll, { main }) {
    const own = limitOf(roll);
    return [
      { ...own, size: Math.ceil(own.size / 2), only: main },
      { kind: own.kind, size: 300, perMs: 60_000 },
    ];
  },
  shared: (roll) => [{ ...limitOf(roll), rivalShare: roll.pick(0.2, 0.5, 0.8) }],
};

function spell(roll, { busyMs }) {
  const from = roll.int(...busyMs);
  return { from, to: from + roll.pick(5, 10, 20, 30, 60) * 1000 };
}

const outageOf = (roll, app) => ({
  ...roll.pick({ as: 502 }, { as: 503 }, { as: 'network' }, { as: 503, retryAfter: 5 }),
  ...spell(roll, app),
});

/** Troubles of servers that have no limit at all. */
const TROUBLES = {
  healthy: () => [],
  'slow routes': (roll, { main }) => [
    { only: roll.pick(main, '/api/projects', '/api/feed'), slowMs: roll.pick(1500, 4000, 15_000) },
  ],
  'random 5xx': (roll) => [{ as: roll.pick(500, 502, 503, 503), share: roll.pick(0.01, 0.05, 0.2) }],
  'random network': (roll) => [{ as: 'network', share: roll.pick(0.01, 0.05, 0.2) }],
  /** Now and then the app also calls one or two endpoints that never work: broken, out of credit, or blocked. */
  'broken endpoint'(roll, { calls }) {
    const [method, everyMs] = [roll.pick('GET', 'GET', 'POST'), roll.pick(3000, 10_000, 30_000)];
    const routes = roll.pick(['track/event?n=#'], ['track/event?n=#', 'track/metrics?n=#']);
    const untilMs = Math.max(10_000, ...calls.map(({ at }) => at));
    for (let at = roll.int(0, 500); at < untilMs; at += everyMs)
      calls.push(...routes.map((route) => ({ at, method, path: pathOf(route, roll) })));
    return [{ as: roll.pick(500, 503, 429, 'network'), only: '/api/track' }];
  },
  /** One URL in twenty always fails, on routes that otherwise work. */
  'broken records': (roll, { calls }) => [
    {
      as: roll.pick(500, 503, 'network'),
      paths: [...new Set(calls.map(({ path }) => path))].filter(() => roll.int(1, 20) === 1),
    },
  ],
  outage: (roll, app) => [outageOf(roll, app)],
  /** One service behind a gateway is deployed. The app also polls two of its endpoints. */
  'partial outage'(roll, app) {
    const outage = outageOf(roll, app);
    const from = Math.max(0, outage.from - 10_000);
    for (let at = from; at < outage.to + 10_000; at += 5000)
      app.calls.push({ at, path: '/api/chat/unread' }, { at, path: '/api/chat/presence' });
    return [{ ...outage, only: '/api/chat' }];
  },
  offline: (roll, app) => [{ as: 'offline', ...spell(roll, app) }],
};

const TROUBLE_CARDS = {
  healthy: 2,
  'slow routes': 2,
  'random 5xx': 5,
  'random network': 3,
  'broken endpoint': 5,
  'broken records': 2,
  outage: 5,
  'partial outage': 4,
  offline: 2,
};

/** The troubles, and every server with every signal that it can give. */
const DECK = [
  ...Object.entries(TROUBLE_CARDS).flatMap(([trouble, count]) => times(count, () => ({ trouble }))),
  ...SIGNALS.flatMap((signal) => Object.keys(SERVERS).map((server) => ({ server, signal }))),
].filter(({ server, signal }) => server !== 'concurrency' || FAMILY_OF[signal] !== 'counts');
export const DECK_SIZE = DECK.length;
/** With this many worlds, every card of the deck meets every app once. */
export const FULL_COUNT = DECK.length * Object.keys(APPS).length;

/** The world with this index. It does not depend on how many are made. */
export function createWorld(seed, index) {
  const roll = dice(seed, index);
  const card = index % DECK.length;
  const { trouble, server = 'none', signal } = DECK[card];
  const name = Object.keys(APPS)[(card + Math.floor(index / DECK.length)) % Object.keys(APPS).length];
  const app = APPS[name](roll);
  const [limits, faults] = trouble ? [[], TROUBLES[trouble](roll, app)] : [SERVERS[server](roll, app), []];
  if (trouble) app.calls.push(...returnVisit(roll, app));
  // The cost of a client's own cap on a burst over HTTP/2 is measured on healthy servers, and kept out of the rest.
  const connections = app.isBurst && trouble !== 'healthy' ? 6 : roll.pick(6, Infinity, Infinity);
  return {
    index,
    family: trouble ?? `limit: ${FAMILY_OF[signal]}`,
    app: name,
    server,
    signal,
    limits,
    faults,
    connections,
    seed: roll.int(1, 2 ** 30),
    phaseMs: roll.int(0, 3_599_999),
    rttMs: roll.pick(20, 60, 150),
    hidesDate: roll.pick(true, false),
    calls: app.calls.map((call, id) => ({ id, ...call })),
  };
}

export function describe({ index, family, app, signal, limits, faults, connections, calls }) {
  const parts = [...limits, ...faults].map((part) =>
    JSON.stringify({ ...part, paths: part.paths?.length }).replace(/["{}]/g, ''),
  );
  const server = [signal ?? [], parts].flat().join(' + ');
  return `#${index} ${family} | ${app}, ${calls.length} calls, ${connections === 6 ? 'h1' : 'h2'} | ${server}`;
}
