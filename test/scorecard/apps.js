import { times } from './lists.js';

const PAGE = [
  'me',
  'settings',
  'notifications',
  'feed',
  'projects',
  'projects/#',
  'projects/#/tasks',
  'items/#',
  'users/#',
  'tags',
  'flags',
  'search?q=#',
];
const CLICKS = [
  'feed?page=#',
  'projects/#',
  'projects/#/tasks',
  'items/#',
  'items/#',
  'users/#',
  'search?q=#',
  'items/#/comments',
];
export const pathOf = (route, { int }) => `/api/${route.replace('#', int(1, 9999))}`;

/** A click every few seconds, which makes one to three calls. One in six is a write. */
function clicks(roll, untilMs) {
  const calls = [];
  for (let at = roll.int(1500, 5000); at < untilMs; at += roll.int(2000, 9000)) {
    if (roll.int(1, 6) === 1) calls.push({ at, method: 'POST', path: pathOf('items/#/comments', roll) });
    else calls.push(...times(roll.pick(1, 1, 2, 3), () => ({ at, path: pathOf(roll.pick(...CLICKS), roll) })));
  }
  return calls;
}

/** Each gives its calls, the route that it uses most, and the span in which an outage would meet it. */
export const APPS = {
  'page load': (roll) => ({
    main: '/api/items',
    busyMs: [0, 200_000],
    calls: [...PAGE.map((route) => ({ at: 0, path: pathOf(route, roll) })), ...clicks(roll, 300_000)],
  }),
  polling(roll) {
    const everyMs = roll.pick(1000, 2000, 5000, 10_000);
    const routes = ['status', 'notifications', 'feed'].slice(0, roll.int(1, 3));
    const rounds = Math.min(300_000 / everyMs, 120 / routes.length);
    const calls = times(rounds, (round) =>
      routes.map((route) => ({ at: round * everyMs, path: `/api/${route}` })),
    ).flat();
    return { main: '/api/status', busyMs: [1000, (rounds * everyMs) / 2], calls };
  },
  pagination: (roll) => ({
    main: '/api/items',
    busyMs: [300, 1500],
    calls: times(roll.int(20, 80), (page) => ({
      at: 0,
      path: `/api/items?page=${page}`,
      lane: 'pages',
      isJob: true,
      stopsLane: true,
    })),
  }),
  bulk: (roll) => ({
    main: '/api/items',
    busyMs: [200, 600],
    isBurst: true,
    calls: times(roll.int(40, 120), (index) => ({ at: 0, path: `/api/items/${index}`, isJob: true })),
  }),
  'bulk + clicks'(roll) {
    const workers = roll.pick(2, 4, 0); // 0: all at once
    const job = times(roll.int(50, 100), (index) => ({
      at: 0,
      path: `/api/files/${index}`,
      isJob: true,
      ...(workers && { lane: `w${index % workers}` }),
    }));
    return { main: '/api/files', busyMs: [200, 900], isBurst: !workers, calls: [...job, ...clicks(roll, 120_000)] };
  },
  /** Each key aborts the call of the one before, and each search ends with a click on a result. */
  typeahead(roll) {
    const calls = [];
    for (let search = 0, at = 0; search < 10; search++, at += roll.int(5000, 20_000)) {
      for (let key = roll.int(4, 9); key > 0; key--, at += roll.int(80, 300))
        calls.push({ at, path: pathOf('search?q=#', roll), isKey: true });
      calls.push({ at: at + 2000, path: pathOf('items/#', roll) });
    }
    const keys = calls.filter(({ isKey }) => isKey);
    for (const [index, call] of keys.entries()) call.abortAt = keys[index + 1]?.at;
    return { main: '/api/search', busyMs: [500, 70_000], calls };
  },
};

/** Ten minutes after all else, the user opens a page and scrolls. This shows what a client remembers of a trouble. */
export function returnVisit(roll, { calls, main }) {
  const at = Math.max(...calls.map((call) => call.at)) + 600_000;
  return [
    ...PAGE.map((route) => ({ at, path: pathOf(route, roll) })),
    ...times(18, (index) => ({ at: at + 1000 * (1 + Math.floor(index / 9)), path: `${main}/${index}` })),
  ];
}
