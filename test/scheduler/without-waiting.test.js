import fc from 'fast-check';
import { createLimitedFetch } from 'limited-fetch';
import { createLimiter } from 'limited-fetch/limiter';
import { expect, test, vi } from 'vitest';
import { createMemoryBudgets } from '../../src/scheduler/memory-budgets.js';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { finish, times } from '../support/simulation.js';

useFakeClock();
const UPDATE_MS = 100;

/** A client on a slow store, after its first call. `send` gives the time that a call took to leave. */
async function warmClient(options, answer = () => reply()) {
  const memory = createMemoryBudgets();
  const state = { isCurrent: true };
  const budgets = {
    ...memory,
    isCurrent: () => state.isCurrent,
    // A copy, as a real store would keep.
    update: (key, change) =>
      sleep(UPDATE_MS).then(() => memory.update(key, (stored) => structuredClone(change(stored)))),
  };
  let leftAt;
  const fetch = async (request) => {
    leftAt = Date.now();
    return answer(request);
  };
  const store = { open: () => budgets };
  const api = createLimitedFetch({ store, fetch, retries: 0, ...options });
  async function send(path = '/items') {
    const madeAt = Date.now();
    const call = api(API + path);
    await tick(3000);
    await call;
    return leftAt - madeAt;
  }
  expect(await send()).toBe(UPDATE_MS);
  return { api, send, state, memory, store };
}

test('a call that nothing holds leaves without waiting for the store, and is recorded afterwards', async () => {
  const { send, memory } = await warmClient();
  expect(await send('/other')).toBe(0);
  expect(memory.peek(API).limits.served.routes).toHaveLength(2);
});

test("it waits for the store when this page's copy may be old", async () => {
  const { send, state } = await warmClient();
  state.isCurrent = false;
  expect(await send()).toBe(UPDATE_MS);
});

test('a call that ends during an update leaves no timer behind, which would disturb later calls', async () => {
  const { api } = await warmClient({}, ({ url }) => sleep(url.endsWith('slow') ? 1050 : 10).then(() => reply()));
  const slow = api(`${API}/slow`);
  await tick(1000 + UPDATE_MS);
  expect([(await slow).status, vi.getTimerCount()]).toEqual([200, 0]);
});

const quota = (remaining) => () =>
  reply(200, { 'ratelimit-limit': 10_000, 'ratelimit-remaining': remaining, 'ratelimit-reset': 600 });

test.each([
  ['a rate that is nearly spent', UPDATE_MS, { rate: { limit: 10, per: '1h' } }],
  ['a rate with room to spare', 0, { rate: { limit: 100, per: '1h' } }],
  ['a set concurrency', UPDATE_MS, { concurrency: 2 }],
  ['a set interval', UPDATE_MS, { minInterval: 1 }],
  ['a quota that is nearly spent', UPDATE_MS, {}, quota(10)],
  ['a quota with room to spare', 0, {}, quota(8000)],
])('under %s it waits %i ms for the store', async (_, expected, options, answer) => {
  const { send } = await warmClient(options, answer);
  expect(await send()).toBe(expected);
});

test.each([8000, 500])('with %i left, no call of a loop waits for the update of the one before', async (left) => {
  const { api } = await warmClient({}, () => sleep(20).then(quota(left--)));
  const startedAt = Date.now();
  async function loop() {
    for (let n = 0; n < 10; n++) await api(`${API}/items/${n}`);
    return Date.now() - startedAt;
  }
  expect(await finish(loop())).toBe(200);
});

test('an answer that shows the quota spent holds the very next call', async () => {
  let left = 8000;
  const { api } = await warmClient({}, () => quota(left)());
  left = 0;
  await api(`${API}/items`);
  expect(await finish(api(`${API}/items`).catch(({ name }) => name))).toBe('RateLimitError');
});

test.each([20, 65, 100, 500])(
  'clients that each spend a rate of %i on their own copy do not overspend it together',
  async (limit) => {
    const sent = [];
    const { store } = await warmClient();
    const fetch = async () => sent.push(Date.now()) && reply();
    const options = { store, fetch, rate: { limit, per: '1h' }, concurrency: Infinity };
    const clients = times(4, () => createLimitedFetch(options));
    await finish(clients[0](API));
    await tick(1000);
    for (const api of clients) for (let n = 0; n < 200; n++) api(`${API}/items/${n}`).catch(() => {});
    await tick(60_000);
    expect(sent).toHaveLength(limit);
    for (const api of clients) api.clearQueue();
  },
);

test.each([[{ limit: 5, per: '1m' }], [{ limit: 5, per: '1m', window: 'fixed' }], [{ limit: 5, per: '1m', burst: 5 }]])(
  'slots that a long task has made late are refunded to %j',
  async (rate) => {
    const memory = createMemoryBudgets();
    let lateMs = 350;
    const update = async (key, change) => {
      await sleep(1);
      memory.update(key, change);
      await sleep(lateMs);
      lateMs = 0;
    };
    const { call, sent } = stubClient({ rate, store: { open: () => ({ ...memory, update }) } });
    call(5);
    await tick(1000);
    expect(sent).toHaveLength(5);
  },
);

test('calls that come as their scheduler goes idle are all served', async () => {
  const { api } = await warmClient({ name: 'idle', concurrency: 2, ttl: '1m' }, () =>
    sleep(10).then(() => reply(200, {}, 'ok')),
  );
  for (let gapMs = 0; gapMs <= 2 * UPDATE_MS; gapMs += 20) {
    await finish(api(`${API}/list/${gapMs}`).then((response) => response.text()));
    await tick(gapMs);
    const calls = times(5, (n) => api(`${API}/items/${gapMs}/${n}`));
    expect(await finish(Promise.all(calls))).toHaveLength(5);
  }
});

test('jobs that never yield to a timer still renew their slot', async () => {
  const memory = createMemoryBudgets();
  const updates = [];
  const update = (key, change) => Promise.resolve(updates.push(performance.now()) && memory.update(key, change));
  const limiter = createLimiter({
    name: 'busy',
    concurrency: 1,
    store: { open: () => ({ ...memory, isCurrent: () => true, update }) },
  });
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  const compute = () => {
    now += 100;
  };
  await Promise.all(Array.from({ length: 50 }, () => limiter.schedule(compute)));
  clock.mockRestore();
  expect(
    Math.max(...updates.slice(1).map((at, index) => at - updates[index]), now - updates.at(-1)),
  ).toBeLessThanOrEqual(1200);
});

test('however calls fall around the updates, each is served, within the concurrency, and nothing is left running', async () => {
  const near = (...moments) => fc.tuple(fc.constantFrom(...moments), fc.nat(120)).map(([at, late]) => at + late);
  const bursts = fc.array(
    fc.record({ afterMs: near(0, 950), tookMs: near(0, 950), calls: fc.integer({ min: 1, max: 14 }) }),
    {
      minLength: 2,
      maxLength: 6,
    },
  );
  const property = fc.asyncProperty(bursts, fc.constantFrom(6, 40, undefined), async (script, concurrency) => {
    let [open, mostOpen] = [0, 0];
    const { api } = await warmClient({ merge: false, concurrency }, async ({ url }) => {
      mostOpen = Math.max(mostOpen, ++open);
      await sleep(Number(new URL(url).search.slice(1)));
      open--;
      return reply();
    });
    let unsettled = 0;
    for (const { afterMs, tookMs, calls } of script) {
      await tick(afterMs);
      unsettled += calls;
      for (let n = 0; n < calls; n++) api(`${API}/items?${tookMs}`).then(() => unsettled--);
    }
    await tick(30_000);
    expect([unsettled, mostOpen > concurrency, vi.getTimerCount()]).toEqual([0, false, 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
