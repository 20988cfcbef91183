import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { distantServer, limited, seedRandom, times } from '../support/simulation.js';

useFakeClock();
beforeEach(() => seedRandom(1));
const polling = ({ url }) => sleep(url.includes('/poll') ? 30_000 : 10).then(() => reply());

test.each([
  [{}, 0],
  [{ concurrency: 'auto' }, 2000],
  [{ concurrency: 6 }, 30_000],
])('under %j, six long polls in another client keep another route out for %i ms', async (options, expected) => {
  const name = `polls ${JSON.stringify(options)}`;
  const [one, other] = [1, 2].map(() => stubClient({ ...options, name }, polling));
  one.call(7, {}, '/poll');
  await tick(100);
  other.call();
  await tick(60_000);
  expect(other.times()[0]).toSatisfy((at) => at >= expected && at <= expected + 200);
  expect(one.times()[6]).toSatisfy((at) => at >= 30_000 || options.concurrency === 'auto');
});

test("a service worker's calls do not wait for the slots in which its page awaits them", async () => {
  const worker = stubClient({ name: 'page and worker' });
  const page = stubClient({ name: 'page and worker' }, ({ url }) => sleep(10).then(() => worker.api(url)));
  const calls = page.call(6, { cache: 'no-store' });
  await tick();
  vi.stubGlobal('ServiceWorkerGlobalScope', {});
  onTestFinished(vi.unstubAllGlobals);
  await tick(5000);
  expect([worker.sent.length, (await calls[5]).status]).toEqual([6, 200]);
});

describe("concurrency: 'auto'", () => {
  const auto = { concurrency: 'auto' };
  const burst = (round, count = 100) => times(count, (n) => `/items/${round * 1000 + n}`);

  /** A server that takes `latencyOf(load)` over each request, or refuses it with a status. */
  function loaded(latencyOf, refusalOf = () => 0) {
    const load = { now: 0, most: 0 };
    const server = distantServer(async () => {
      if (refusalOf(load.now)) return reply(refusalOf(load.now));
      load.most = Math.max(load.most, ++load.now);
      await sleep(latencyOf(load.now));
      load.now--;
      return reply();
    }, auto);
    return { ...server, load };
  }

  test('widens in the first burst, and takes the second in two round trips at most, even an hour later', async () => {
    const { run } = loaded(() => 200);
    expect((await run(burst(1))).tookMs).toBeLessThan(1500);
    await tick(3_600_000);
    expect((await run(burst(2))).tookMs).toBeLessThanOrEqual(2 * 300);
  });

  test('draws no refusal on an announced quota, also on a strict route that it meets when wide', async () => {
    const [general, strict] = [150, 10].map((limit) => limited('fixedWindow', 'announced', limit, 10_000));
    const { run } = distantServer(({ url }) => sleep(200).then(url.includes('/search') ? strict : general), auto);
    for (const calls of [burst(1), burst(2, 300), burst(3), times(30, (n) => `/search?${n}`)]) {
      expect(await run(calls)).toMatchObject({ delivered: calls.length, refusals: 0 });
    }
  });

  test.each([
    [429, 20],
    [503, 20],
    [429, 8],
    [429, 3],
    [503, 3],
  ])('loses nothing at a server that answers %i past %i at once', async (status, cap) => {
    const { run } = loaded(
      () => 200,
      (load) => load >= cap && status,
    );
    for (let round = 0; round < 3; round++) {
      const { delivered, refusals, tookMs } = await run(burst(round));
      expect(delivered).toBe(100);
      expect(refusals).toBeLessThan(30);
      expect(tookMs).toBeLessThan(cap < 6 ? 30_000 : 8000);
    }
  });

  test('stays narrow at a server whose answers slow down under load', async () => {
    const { run, load } = loaded((now) => 200 * Math.max(1, now / 10));
    await run(burst(1, 300));
    load.most = 0;
    await run(burst(2, 300));
    expect(load.most).toBeLessThan(40);
  });
});
