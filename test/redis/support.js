import { json } from 'node:stream/consumers';
import { Redis as Upstash } from '@upstash/redis';
import { createLimiter } from 'limited-fetch/limiter';
import { createRedisStore } from 'limited-fetch/redis';
import { onTestFinished } from 'vitest';
import { redisClients } from '../support/redis-clients.js';
import { startRelay } from '../support/relay.js';
import { startServer } from '../support/servers.js';

export const perHour = (limit) => ({ rate: { limit, per: '1h' } });

/** Only a write carries a record. */
export const WRITE = /meters/;

/** Its timeout is long enough that a busy machine is not taken for an outage. */
export const limiterOn = (client, limits, options) =>
  createLimiter({ name: 'jobs', ...limits, store: createRedisStore(client, { timeout: '10s', ...options }) });

/** Tries for slots all at once, releases them, and counts them. */
export async function take(limiters, tries) {
  const attempts = [limiters].flat().flatMap((limiter) => Array.from({ length: tries }, () => limiter.tryAcquire()));
  const releases = (await Promise.all(attempts)).filter(Boolean);
  for (const release of releases) release();
  await Promise.all([limiters].flat().map((limiter) => limiter.idle()));
  return releases.length;
}

const toBase64 = (reply) =>
  Array.isArray(reply)
    ? reply.map(toBase64)
    : typeof reply === 'string'
      ? Buffer.from(reply).toString('base64')
      : reply;

/** Upstash's REST interface, in front of a real server. */
export async function startRestInterface(redis) {
  const client = await redis.connect('ioredis');
  const server = await startServer(async (request, response) => {
    const encode = request.headers['upstash-encoding'] === 'base64' ? toBase64 : (reply) => reply;
    const run = (command) =>
      client.call(...command).then(
        (reply) => ({ result: encode(reply) }),
        ({ message }) => ({ error: message }),
      );
    const body = await json(request);
    response.end(JSON.stringify(await (request.url === '/pipeline' ? Promise.all(body.map(run)) : run(body))));
  });
  onTestFinished(server.close);
  return server;
}

export const connectUpstash = (url, options) =>
  new Upstash({ url, token: 'dummy', enableTelemetry: false, ...options });

/** A client of this library, and the relay that its commands go through. */
export async function connectThroughRelay(redis, library) {
  const relay = await startRelay(library === 'upstash' ? (await startRestInterface(redis)).url : redis.url);
  if (library === 'upstash') return { relay, client: connectUpstash(relay.url) };
  const { client, close } = await redisClients[library](relay.url);
  onTestFinished(close);
  return { relay, client };
}
