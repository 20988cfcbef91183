import { once } from 'node:events';
import { Cluster } from 'ioredis';
import { createLimiter } from 'limited-fetch/limiter';
import { createRedisStore, StoreError } from 'limited-fetch/redis';
import { createCluster } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findProgram } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { freePort } from '../support/servers.js';
import { connectThroughRelay, limiterOn, perHour, take } from './support.js';

const eventually = (read) => expect.poll(read, { timeout: 20_000 });
const HOST = '127.0.0.1';

async function startCluster() {
  const nodes = [];
  for (const slots of [
    [0, 5460],
    [5461, 10_922],
    [10_923, 16_383],
  ]) {
    const busPort = await freePort();
    const { port, url, connect, signal } = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', busPort]);
    const admin = await connect('ioredis');
    await admin.cluster('SET-CONFIG-EPOCH', nodes.length + 1);
    await admin.cluster('ADDSLOTSRANGE', ...slots);
    for (const other of nodes) await admin.cluster('MEET', HOST, other.port, other.busPort);
    nodes.push({ port, busPort, url, admin, signal, id: await admin.cluster('MYID') });
  }
  for (const { admin } of nodes) await eventually(() => admin.cluster('INFO')).toContain('cluster_state:ok');
  const ioredis = new Cluster([{ host: HOST, port: nodes[0].port }]);
  onTestFinished(() => ioredis.disconnect());
  await once(ioredis, 'ready');
  const nodeRedis = createCluster({ rootNodes: [{ url: nodes[0].url }] }).on('error', () => {});
  await nodeRedis.connect();
  onTestFinished(() => nodeRedis.destroy());
  return { nodes, clients: [ioredis, nodeRedis] };
}

async function moveKeys(from, to, nodes) {
  for (const key of await from.admin.keys('*')) {
    const slot = await from.admin.cluster('KEYSLOT', key);
    await to.admin.cluster('SETSLOT', slot, 'IMPORTING', from.id);
    await from.admin.cluster('SETSLOT', slot, 'MIGRATING', to.id);
    await from.admin.migrate(HOST, to.port, key, 0, 5000);
    for (const { admin } of new Set([to, ...nodes])) await admin.cluster('SETSLOT', slot, 'NODE', to.id);
  }
}

describe.skipIf(!findProgram('redis'))('a cluster of three nodes', () => {
  test('holds a limit on each node, for both libraries, after keys have moved, and while another node hangs', async () => {
    const { nodes, clients } = await startCluster();
    const takeUnderEachName = (tries) =>
      Promise.all(
        [...'abcdefgh'].map((name) => {
          const limiters = clients.map((client) => limiterOn(client, { ...perHour(10), name }, { whenDown: 'reject' }));
          return take(limiters, tries);
        }),
      );
    const keyCounts = () => Promise.all(nodes.map(({ admin }) => admin.dbsize()));
    expect(await takeUnderEachName(3)).toEqual(Array(8).fill(6));
    expect(await keyCounts()).not.toContain(0);
    await moveKeys(nodes[0], nodes[1], nodes);
    expect((await keyCounts())[0]).toBe(0);
    expect(await takeUnderEachName(9)).toEqual(Array(8).fill(4));

    const [hung, healthy] = await Promise.all(
      [1, 2].map(async (n) => (await nodes[n].admin.keys('*'))[0].split(':')[3]),
    );
    nodes[1].signal('SIGSTOP');
    for (const client of clients) {
      const store = createRedisStore(client, { whenDown: 'reject' });
      const tryUnder = (name) => createLimiter({ ...perHour(10), name, store }).tryAcquire();
      await expect(tryUnder(hung)).rejects.toThrow(StoreError);
      expect(await tryUnder(healthy)).toBeUndefined();
    }
  });
});

describe.skipIf(!findProgram('redis')).each(['node-redis', 'ioredis'])('a failover under %s', (library) => {
  /** Spends 3 of 10 that the replica hears of, and 4 more that it may not. */
  async function failOver({ lags }) {
    const primary = await startRedis(['--repl-diskless-sync-delay', 0]);
    const link = await startRelay(primary.url);
    const replica = await startRedis(['--replicaof', HOST, link.port]);
    const [primaryAdmin, replicaAdmin] = [await primary.connect('ioredis'), await replica.connect('ioredis')];
    async function replicated() {
      const [key] = await primaryAdmin.keys('*');
      await eventually(() => replicaAdmin.hget(key, 'revision')).toBe(await primaryAdmin.hget(key, 'revision'));
    }
    const { relay, client } = await connectThroughRelay(primary, library);
    const survivor = limiterOn(client, perHour(10), { whenDown: 'reject' });
    await take(survivor, 3);
    await replicated();
    if (lags) link.close();
    await take(survivor, 4);
    if (!lags) await replicated();
    await replicaAdmin.replicaof('NO', 'ONE');
    relay.switchTo(replica.url);
    await primary.stop();
    return { survivor, newcomer: limiterOn(await replica.connect(library), perHour(10)) };
  }

  test('to a replica that is up to date loses nothing', async () => {
    expect(await take((await failOver({ lags: false })).newcomer, 10)).toBe(3);
  });

  test('to one that lags loses nothing once a process that saw the spending has called', async () => {
    const { survivor, newcomer } = await failOver({ lags: true });
    expect([await take(survivor, 1), await take(newcomer, 10)]).toEqual([1, 2]);
  });

  test('to one that lags loses, until then, exactly what it had not heard of', async () => {
    expect(await take((await failOver({ lags: true })).newcomer, 10)).toBe(7);
  });
});
