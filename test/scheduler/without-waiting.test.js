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
