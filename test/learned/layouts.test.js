import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reply, sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { perKey } from '../support/services.js';
import { distantServer, finish, limited, seedRandom, times } from '../support/simulation.js';

useFakeClock();

const ROUTES = ['/login', '/api/search', '/api/items/:', '/api/users/:', '/api/users/:/posts', '/files/:'];

const limits = fc.record({
  algorithm: fc.constantFrom('fixedWindow', 'rollingWindow', 'alignedWindow'),
  signal: fc.constantFrom('announced', 'announced', 'Retry-After only'),
  limit: fc.integer({ min: 3, max: 25 }),
  windowMs: fc.constantFrom(60_000, 900_000, 3_600_000),
  perUser: fc.boolean(),
});
const bursts = fc.record({
  route: fc.nat(ROUTES.length - 1),
  user: fc.constantFrom('a', 'b'),
  calls: fc.integer({ min: 1, max: 12 }),
  oneByOne: fc.boolean(),
  afterMs: fc.constantFrom(0, 300, 8000, 70_000),
});
const worlds = fc.record({
  limits: fc.array(limits, { minLength: 1, maxLength: 4 }),
  /** The limit that each route is under, or an index past the end for none. */
  layout: fc.array(fc.nat(4), { minLength: ROUTES.length, maxLength: ROUTES.length }),
  script: fc.array(bursts, { minLength: 2, maxLength: 8 }),
  seed: fc.integer({ min: 1, max: 1e5 }),
});

/** Plays the script, and gives the calls that were turned away or held for long without the server's say. */
async function play({ limits, layout, script, seed }) {
  seedRandom(seed);
  await tick(3_600_000 - (Date.now() % 3_600_000) + seed);
  const counterOf = (route, user) =>
    limits[layout[route]] && `${layout[route]} ${limits[layout[route]].perUser && user}`;
  const keyOf = ({ headers }) => counterOf(Number(headers.get('x-route')), headers.get('authorization'));
  /** When each counter last refused a call, or showed that nothing was left. */
  const spentAt = new Map();
  const serve = perKey(keyOf, (key) => {
    if (!key) return () => reply();
    const { algorithm, signal, limit, windowMs } = limits[Number.parseInt(key, 10)];
    const answer = limited(algorithm, signal, limit, windowMs);
    return () => {
      const response = answer();
      if (!response.ok || response.headers.get('ratelimit-remaining') === '0') spentAt.set(key, Date.now());
      return response;
    };
  });
  const { send } = distantServer(serve);
  const wronged = [];
  let sent = 0;
  async function call({ route, user }) {
    const startedAt = Date.now();
    const path = `${ROUTES[route].replace(':', ++sent)}?${sent}`;
    const result = await send(path, { headers: { authorization: user, 'x-route': `${route}` } });
    const key = counterOf(route, user);
    const isJustified = key && spentAt.get(key) >= startedAt - limits[layout[route]].windowMs;
    if (!isJustified && (!result.ok || Date.now() - startedAt > 66_000)) wronged.push(`${user} ${path} ${result.name}`);
  }
  const playing = async () => {
    for (const burst of script) {
      await sleep(burst.afterMs);
      if (burst.oneByOne) for (let n = 0; n < burst.calls; n++) await call(burst);
      else await Promise.all(times(burst.calls, () => call(burst)));
    }
  };
  await finish(playing());
  return wronged;
}

test('in any layout of routes and limits, only a limit that the server has shown spent turns a call away', async () => {
  await fc.assert(
    fc.asyncProperty(worlds, async (world) => void expect(await play(world)).toEqual([])),
    { seed: 1, numRuns: 150 },
  );
});
