import { setTimeout as sleep } from 'node:timers/promises';
import { createLimiter } from 'limited-fetch/limiter';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { connectThroughRelay, limiterOn, perHour, take, WRITE } from './support.js';

const describeWithRedis = describe.skipIf(!findProgram('redis'));

describeWithRedis.each(['ioredis', 'node-redis', 'upstash'])('when %s loses the reply to a write', (library) => {
  test.each([
    ['nobody else writes', undefined],
    ['another process writes meanwhile', (client) => limiterOn(client, perHour(10))],
  ])('and %s, it counts once', async (_, createOther) => {
    const redis = await startRedis();
    const { relay, client } = await connectThroughRelay(redis, library);
    const limiter = limiterOn(client, perHour(10), { whenDown: 'reject' });
    const held = relay.holdReplyTo(WRITE);
    const taken = take(limiter, 6);
    const { cut } = await held;
    if (createOther) expect(await take(createOther(await redis.connect()), 1)).toBe(1);
    cut();
    expect([await taken, await take(limiter, 10)]).toEqual([6, createOther ? 3 : 4]);
  });
});

describeWithRedis('the ids of writes', () => {
  test('take one field for each writer, and go once they are old', async () => {
    const client = await (await startRedis()).connect();
    const limiter = limiterOn(client, {});
    for (let n = 0; n < 5; n++) await take(limiter, 1);
    const [key] = await client.keys('*');
    const writers = async () => (await client.hKeys(key)).filter((field) => field.startsWith('writer:'));
    const [first, ...others] = await writers();
    expect(others).toEqual([]);
    await client.hSet(key, 'writer:gone', '1000 1');
    await take(limiterOn(client, {}), 1);
    expect((await writers()).filter((field) => field !== first)).toEqual([expect.not.stringContaining('gone')]);
    expect(await writers()).toContain(first);
  });
});

describeWithRedis.each(['itself', 'its parent'])('a job that Redis is confirming, when stopped by %s', (who) => {
  async function setUp() {
    const { relay, client } = await connectThroughRelay(await startRedis(), 'node-redis');
    const parent = createLimiter(perHour(3));
    const limiter = limiterOn(client, { ...perHour(3), parent });
    const held = relay.holdReplyTo(/"running":1/);
    const seen = [];
    const job = limiter.schedule(() => seen.push('ran')).catch(({ name }) => seen.push(name));
    return { limiter, controls: who === 'itself' ? limiter : parent, job, seen, ...(await held) };
  }

  test('waits out a pause, and is charged once', async () => {
    const { limiter, controls, job, seen, deliver } = await setUp();
    controls.pause();
    deliver();
    await expect.poll(() => limiter.status()).toMatchObject({ queued: 1, running: 0, remaining: 3 });
    await sleep(50);
    expect(seen).toEqual([]);
    controls.resume();
    await job;
    expect([seen, await take(limiter, 3)]).toEqual([['ran'], 2]);
  });

  test('is rejected by clearQueue before Redis answers, and costs nothing', async () => {
    const { limiter, controls, seen, deliver } = await setUp();
    controls.clearQueue();
    await expect.poll(() => seen).toEqual(['QueueClearedError']);
    deliver();
    expect(await take(limiter, 4)).toBe(3);
  });
});

describeWithRedis('a heavy job', () => {
  test("goes before another process's backlog of light ones has ended", async () => {
    const redis = await startRedis();
    const limits = { rate: { limit: 5, per: 250, burst: 5 } };
    const [light, heavy] = [limiterOn(await redis.connect(), limits), limiterOn(await redis.connect(), limits)];
    const backlog = Array.from({ length: 100 }, () => light.schedule(() => {}).catch(() => {}));
    await backlog[5];
    const left = await heavy.schedule(() => light.status().queued, { weight: 5 });
    light.clearQueue();
    await Promise.all([light.idle(), heavy.idle()]);
    expect(left).toBeGreaterThan(50);
  });
});
