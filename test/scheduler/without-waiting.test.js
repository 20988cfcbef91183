import fc from 'fast-check';
import { createLimitedFetch } from 'limited-fetch';
import { expect, test, vi } from 'vitest';
import { createMemoryBudgets } from '../../src/scheduler/memory-budgets.js';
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
    update: (key, change) => new Promise((done) => setTimeout(done, UPDATE_MS)).then(() => memory.update(key, change)),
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

const quota = (remaining) => () =>
  reply(200, { 'ratelimit-limit': 1000, 'ratelimit-remaining': remaining, 'ratelimit-reset': 600 });

test.each([
  ['a rate', { rate: { limit: 100, per: '1s' } }, undefined, UPDATE_MS],
  ['a set concurrency', { concurrency: 2 }, undefined, UPDATE_MS],
  ['a quota that is nearly spent', {}, quota(10), UPDATE_MS],
  ['a quota with plenty left', {}, quota(900), 0],
])('under %s, only a limit that other tabs could overrun makes it wait', async (_, options, answer, waitMs) => {
  const { send } = await warmClient(options, answer);
  expect(await send()).toBe(waitMs);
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
