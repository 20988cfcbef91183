import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bundleForNode } from '../support/bundle.js';
import { fixedWindow, quotaHeaders, rollingWindow } from '../support/limit-algorithms.js';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { startServer } from '../support/servers.js';

const LIMIT = 20;
const CALLS = 25;
const rate = { limit: LIMIT, per: '1s' };

describe.skipIf(!findProgram('redis'))('four processes on one quota', () => {
  let worker;
  beforeAll(async () => {
    worker = await bundleForNode(new URL('worker.js', import.meta.url));
  });

  /** Two processes on each Redis library, with clocks up to an hour apart, and an API that allows 20 calls a second. */
  async function setUp({ announces = false, ...settings }) {
    const redis = await startRedis();
    const count = (announces ? fixedWindow : rollingWindow)(LIMIT, 1000);
    const seen = { refusals: 0, open: 0, mostOpen: 0, arrivals: 0 };
    let onArrival = () => {};
    const server = await startServer(async ({ url }, response) => {
      if (url === '/warm-up') return response.end();
      const verdict = count(performance.now());
      if (!verdict.allowed) seen.refusals++;
      seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
      onArrival(++seen.arrivals, Number(url.split('/')[1]));
      await sleep(20);
      seen.open--;
      response.writeHead(verdict.allowed ? 200 : 429, announces ? quotaHeaders(LIMIT, verdict) : {}).end();
    });
    onTestFinished(server.close);
    const children = [0, 1, 2, 3].map((n) => {
      const own = { library: n % 2 ? 'ioredis' : 'node-redis', clockErrorMs: (n - 1) * 1_200_000 };
      const child = fork(worker, [
        JSON.stringify({ redisUrl: redis.url, url: server.url, calls: CALLS, ...own, ...settings }),
      ]);
      onTestFinished(() => child.kill());
      return child;
    });
    await Promise.all(children.map((child) => once(child, 'message')));
    const exits = children.map((child) => once(child, 'exit').then(() => ['killed']));
    const reports = children.map((child, n) => Promise.race([once(child, 'message'), exits[n]]));
    for (const child of children) child.send('go');
    const delivered = Promise.all(reports).then(async (counts) => {
      for (const child of children) if (child.connected) child.disconnect();
      await Promise.all(exits);
      return counts.map(([count]) => count);
    });
    /** Resolves to the sender of the nth call, while that call is open. */
    const arrival = (nth) =>
      new Promise((resolve) => {
        onArrival = (n, pid) => n === nth && resolve(children.find((child) => child.pid === pid));
      });
    return { redis, seen, delivered, arrival };
  }

  test.each([
    ['clients with a rate', { kind: 'client', limits: { rate } }],
    ['clients that learn the quota from headers', { kind: 'client', announces: true }],
    ['limiters', { kind: 'limiter', limits: { rate: { ...rate, margin: 300 }, concurrency: 6 } }],
  ])('%s draw no refusal', async (_, settings) => {
    const { seen, delivered } = await setUp(settings);
    expect([await delivered, seen.refusals]).toEqual([Array(4).fill(CALLS), 0]);
    expect(seen.mostOpen).toBeLessThanOrEqual(6);
  });

  test('when one is killed holding the only slot, the others finish with no refusal', async () => {
    const { seen, delivered, arrival } = await setUp({ kind: 'client', limits: { rate, concurrency: 1 } });
    (await arrival(10)).kill('SIGKILL');
    expect([(await delivered).sort(), seen.refusals, seen.mostOpen]).toEqual([[CALLS, CALLS, CALLS, 'killed'], 0, 1]);
  });

  test("when Redis restarts empty under whenDown: 'reject', there is no refusal", async () => {
    const { redis, seen, delivered, arrival } = await setUp({ kind: 'client', limits: { rate }, whenDown: 'reject' });
    await arrival(38);
    await redis.stop();
    await redis.start();
    expect([await delivered, seen.refusals]).toEqual([Array(4).fill(CALLS), 0]);
  });

  test("when Redis stays down under whenDown: 'local', every call is still delivered", async () => {
    const { redis, delivered, arrival } = await setUp({ kind: 'client', limits: { rate, retries: 9 } });
    await arrival(38);
    await redis.stop();
    expect(await delivered).toEqual(Array(4).fill(CALLS));
  });
});
