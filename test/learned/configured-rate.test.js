import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { fixedWindow, quotaHeaders, rollingWindow, tokenBucket } from '../support/limit-algorithms.js';

useFakeClock();
afterEach(() => vi.restoreAllMocks());

async function simulate({ algorithm, limit, windowMs, announces, latencyMs, seed, calls, options, rivalGapMs }) {
  let state = seed;
  const random = vi.spyOn(Math, 'random').mockImplementation(() => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  });
  const travel = () => sleep(10 + Math.floor(Math.random() * latencyMs));
  const count = algorithm(limit, windowMs);
  const arrivals = [];
  const { call } = stubClient(options, async () => {
    await travel();
    arrivals.push(Date.now());
    const verdict = count(Date.now());
    await travel();
    return reply(verdict.allowed ? 200 : 429, announces ? quotaHeaders(limit, verdict) : {});
  });
  const rival = rivalGapMs && setInterval(() => count(Date.now()), rivalGapMs);
  const results = [];
  for (const each of call(calls)) each.then((result) => results.push(result));
  for (let minute = 0; minute < 120 && results.length < calls; minute++) await tick(60_000);
  clearInterval(rival);
  random.mockRestore();
  return { arrivals, settled: results.length };
}

test('whatever the server and a rival do, every call settles and a configured rate holds', async () => {
  const worlds = fc.record({
    algorithm: fc.constantFrom(fixedWindow, rollingWindow, tokenBucket),
    limit: fc.integer({ min: 1, max: 30 }),
    windowMs: fc.integer({ min: 200, max: 10_000 }),
    announces: fc.boolean(),
    latencyMs: fc.integer({ min: 0, max: 280 }),
    seed: fc.integer({ min: 1, max: 1e9 }),
    calls: fc.integer({ min: 1, max: 40 }),
    rivalGapMs: fc.option(fc.integer({ min: 300, max: 5000 })),
    options: fc.record({
      concurrency: fc.integer({ min: 1, max: 12 }),
      rate: fc.record({ limit: fc.integer({ min: 1, max: 15 }), per: fc.integer({ min: 100, max: 5000 }) }),
    }),
  });
  await fc.assert(
    fc.asyncProperty(worlds, async (world) => {
      const { arrivals, settled } = await simulate(world);
      const { limit, per } = world.options.rate;
      expect(settled).toBe(world.calls);
      expect(arrivals.filter((at, index) => at - arrivals[index - limit] < per)).toEqual([]);
    }),
    { seed: 1, numRuns: 100 },
  );
}, 60_000);
