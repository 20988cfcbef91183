import { setTimeout as sleep } from 'node:timers/promises';
import { quotaHeaders, rollingWindow, tokenBucket } from './limit-algorithms.js';
import * as limiters from './limiters.js';
import { allowCors, startServer } from './servers.js';

const LIMIT = 20;
const WINDOW_MS = 2000;

const startExpress = (headers) =>
  limiters.startExpress({ limit: LIMIT, windowMs: WINDOW_MS, legacyHeaders: false, ...headers });
const startNginx = () => limiters.startNginx('10r/s', 'burst=19 nodelay; limit_req_status 429;');

function startAnnouncing(algorithm) {
  const count = algorithm(LIMIT, WINDOW_MS);
  return startServer((_, response) => {
    const verdict = count(performance.now());
    response.writeHead(verdict.allowed ? 200 : 429, quotaHeaders(LIMIT, verdict)).end('ok');
  });
}

/** Each allows 20 calls per 2 s, so 100 calls take at least 8 s. */
export const limitedServers = {
  'express-rate-limit, draft 6': { start: () => startExpress({ standardHeaders: 'draft-6' }), mostRefusals: 0 },
  'express-rate-limit, draft 7': { start: () => startExpress({ standardHeaders: 'draft-7' }), mostRefusals: 0 },
  'express-rate-limit, draft 8': { start: () => startExpress({ standardHeaders: 'draft-8' }), mostRefusals: 0 },
  'express-rate-limit, legacy headers': { start: () => startExpress({ legacyHeaders: true }), mostRefusals: 0 },
  'rolling window, announced': { start: () => startAnnouncing(rollingWindow), mostRefusals: 0 },
  'token bucket, announced': { start: () => startAnnouncing(tokenBucket), mostRefusals: 0 },
  'express-rate-limit, no headers': { start: () => startExpress({}), mostRefusals: 25 },
  'nginx limit_req': { start: startNginx, needs: 'nginx', mostRefusals: 25 },
};

/** Starts a limited server behind a relay that adds CORS and 10 to 50 ms each way, and counts refusals. */
export async function startDistant({ start }) {
  const upstream = await start();
  const travel = () => sleep(10 + Math.random() * 40);
  let refusals = 0;
  const relay = await startServer(async (request, response) => {
    await travel();
    const answer = await fetch(upstream.url + request.url);
    await answer.arrayBuffer();
    if (!answer.ok) refusals++;
    await travel();
    allowCors(response);
    const passed = [...answer.headers].filter(([name]) => /limit|retry-after|^date$/.test(name));
    response.writeHead(answer.status, Object.fromEntries(passed)).end('ok');
  });
  return { url: relay.url, refusals: () => refusals, close: () => Promise.all([relay.close(), upstream.close()]) };
}
