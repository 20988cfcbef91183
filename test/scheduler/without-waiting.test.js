import fc from 'fast-check';
import { createLimitedFetch } from 'limited-fetch';
import { createLimiter } from 'limited-fetch/limiter';
import { expect, test, vi } from 'vitest';
import { createMemoryBudgets } from '../../src/scheduler/memory-budgets.js';
import { Scheduler } from '../../src/scheduler/scheduler.js';
import { API, reply, sleep, tick, useFakeClock } from '../support/fake-clock.js';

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
  const api = createLimitedFetch({ store: { open: () => budgets }, fetch, retries: 0, ...options });
  async function send(path = '/items') {
    const madeAt = Date.now();
    const call = api(API + path);
    await tick(3000);
    await call;
    return leftAt - madeAt;
  }
  expect(await send()).toBe(UPDATE_MS);
  return { api, send, state, memory };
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

const quota = () => reply(200, { 'ratelimit-limit': 1000, 'ratelimit-remaining': 900, 'ratelimit-reset': 600 });

test.each([
  ['a rate', { rate: { limit: 100, per: '1s' } }, undefined],
  ['a set concurrency', { concurrency: 2 }, undefined],
  ['a quota, which a burst or a heavy call can spend at once', {}, quota],
])('it waits for the store under %s', async (_, options, answer) => {
  const { send } = await warmClient(options, answer);
  expect(await send()).toBe(UPDATE_MS);
});

test('the store hears at once of work that other tabs could wait for, even if it was queued behind other work', async () => {
  const memory = createMemoryBudgets();
  const update = vi.fn(memory.update);
  const admitOne = (round, ticket) => (round.self.owner.running ? { until: Infinity } : void round.admit(ticket));
  const scheduler = new Scheduler(
    API,
    { ...memory, isCurrent: () => true, update },
    {
      limits: () => ({ rate: [], maxQueue: Infinity }),
      decide: (round) => round.visit(admitOne),
      isFree: () => true,
      onDecided() {},
      onIdle() {},
    },
  );
  for (const [order, lock] of [undefined, undefined, {}].entries()) {
    const start = (lease) => setTimeout(() => scheduler.release(ticket, lease, { kind: 'answered' }), 100);
    const ticket = { order, lock, priority: 0, weight: 1, maxWait: Infinity, start };
    scheduler.enqueue(ticket);
  }
  await tick(199);
  expect(update).toHaveBeenCalledTimes(1);
  await tick(3);
  expect(update).toHaveBeenCalledTimes(2);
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

test('however calls fall around the updates, each is served, six at a time, and nothing is left running', async () => {
  const near = (...moments) => fc.tuple(fc.constantFrom(...moments), fc.nat(120)).map(([at, late]) => at + late);
  const bursts = fc.array(
    fc.record({ afterMs: near(0, 950), tookMs: near(0, 950), calls: fc.integer({ min: 1, max: 14 }) }),
    {
      minLength: 2,
      maxLength: 6,
    },
  );
  const property = fc.asyncProperty(bursts, async (script) => {
    let [open, mostOpen] = [0, 0];
    const { api } = await warmClient({ merge: false }, async ({ url }) => {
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
    expect([unsettled, mostOpen <= 6, vi.getTimerCount()]).toEqual([0, true, 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
