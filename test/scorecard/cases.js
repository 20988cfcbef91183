// Some of the worst worlds, shrunk to named checks. Each states a right result, and who reaches it.
import { times } from './lists.js';

const get = (atS, path) => ({ at: atS * 1000, path });
const post = (atS, path) => ({ ...get(atS, path), method: 'POST' });
const job = (count, workers) =>
  times(count, (index) => ({
    ...get(0, `/items/${index}`),
    isJob: true,
    ...(workers && { lane: `w${index % workers}` }),
  }));
const PAGE = [
  '/me',
  '/settings',
  '/inbox',
  '/feed',
  '/projects',
  '/tasks',
  '/items',
  '/users',
  '/tags',
  '/flags',
  '/search',
  '/billing',
];

// A judge gives [whether the result is right, the figure].
const endsWithin = (path, status, seconds) => (_, records) => {
  const { end, tookMs = Infinity } = records.findLast(({ call }) => call.path === path);
  return [end === status && tookMs <= seconds * 1000, `${end} in ${(tookMs / 1000).toFixed(1)} s`];
};
const harmsNone = ({ harmed, owed, lost, worstMs }) => [
  !harmed,
  `${harmed}/${owed} harmed, ${lost} lost, worst ${(worstMs / 1000).toFixed(1)} s`,
];
const finishesWithin =
  (ratio) =>
  ({ served, calls, overFloor, refusals }) => [
    overFloor <= ratio,
    `${served}/${calls}, ${overFloor ? `${overFloor.toFixed(2)} x floor, ` : ''}${refusals} refused`,
  ];

export const CASES = {
  'two endpoints that always 429 hold a healthy one': {
    right: '/feed is served within 6 s',
    reachedBy: 'fetch, baseline',
    world: {
      faults: [{ as: 429, only: '/track' }],
      calls: [get(0, '/me'), post(1, '/track/event'), post(1, '/track/metrics'), get(35, '/feed')],
    },
    judge: endsWithin('/feed', 200, 6),
  },
  'two beacons that always 429 get healthy calls rejected': {
    right: 'all 20 clicks are served',
    reachedBy: 'fetch, baseline',
    world: {
      faults: [{ as: 429, only: '/track' }],
      calls: [
        get(0, '/me'),
        ...times(20, (i) => [
          post(10 * i + 1, '/track/event'),
          post(10 * i + 1, '/track/metrics'),
          get(10 * i + 5, `/items/${i}`),
        ]).flat(),
      ],
    },
    judge: (figures) => [!figures.lost, harmsNone(figures)[1]],
  },
  'one service in maintenance holds the others past maxPause': {
    right: '/feed is served within 6 s',
    reachedBy: 'fetch',
    world: {
      faults: [{ as: 503, retryAfter: 30, only: '/chat' }],
      calls: [get(0, '/me'), get(1, '/chat/unread'), get(1, '/chat/presence'), get(8, '/feed')],
    },
    judge: endsWithin('/feed', 200, 6),
  },
  'a route that was never served keeps its 429 back': {
    right: 'the 429 arrives within a minute, as the manual promises',
    reachedBy: 'fetch, baseline',
    world: {
      faults: [{ as: 429, only: '/quote' }],
      calls: [get(0, '/me'), get(0, '/feed'), get(1, '/quote')],
    },
    judge: endsWithin('/quote', 429, 65),
  },
  'a 1 s network blip slows a page load an hour later': {
    right: 'no call of that page load is over 1 s later than with fetch',
    reachedBy: 'fetch, baseline',
    world: {
      rttMs: 200,
      faults: [{ as: 'network', from: 1000, to: 2000 }],
      calls: [
        ...[0, 1].flatMap((atS) => PAGE.slice(0, 3).map((path) => get(atS, path))),
        ...PAGE.map((path) => get(3600, path)),
      ],
    },
    judge: harmsNone,
  },
  'one network error in five slows a burst': {
    right: 'all 100 arrive within 3 x the time without errors',
    reachedBy: 'baseline',
    world: {
      connections: 6,
      faults: [{ as: 'network', share: 0.2 }],
      calls: job(100),
    },
    judge: finishesWithin(3),
  },
  'a cap of 4 at once is taken for a rate': {
    right: 'all 60 arrive within 3 x the floor',
    reachedBy: 'baseline',
    world: {
      connections: 6,
      signal: 'bare-429',
      limits: [{ kind: 'concurrency', size: 4 }],
      calls: job(60),
    },
    judge: finishesWithin(3),
  },
  '20 a second with Retry-After is used at half its rate': {
    right: 'all 100 arrive within 1.5 x the floor',
    reachedBy: 'baseline',
    world: {
      connections: 6,
      signal: 'retry-after',
      limits: [{ kind: 'clock', size: 20, perMs: 1000 }],
      calls: job(100),
    },
    judge: finishesWithin(1.5),
  },
};
