import { setTimeout as sleep } from 'node:timers/promises';
import { fixedWindow } from '../support/limit-algorithms.js';
import { startDistant } from '../support/limited-servers.js';
import { startExpress, startFastify, startHaproxy, startNest, startNginx } from '../support/limiters.js';
import { startServer } from '../support/servers.js';
import { deliver } from './limited-servers.js';
import { printTable } from './measure.js';

const CALLS = 70;
const CLIENTS = ['limited-fetch', 'ky', 'AWS adaptive mode'];
const limit = { limit: 30, windowMs: 60_000 };

function startRetryAfterOnly() {
  const count = fixedWindow(limit.limit, limit.windowMs);
  return startServer((_, response) => {
    const { allowed, resetInMs } = count(performance.now());
    response.writeHead(allowed ? 200 : 429, allowed ? {} : { 'retry-after': Math.ceil(resetInMs / 1000) }).end();
  });
}

/** How to start each, and the shortest time that it allows. */
const SERVERS = {
  '@fastify/rate-limit': [() => startFastify(limit), 120],
  '@nestjs/throttler': [() => startNest(limit), 120],
  'Only Retry-After': [startRetryAfterOnly, 120],
  'express-rate-limit, no headers': [() => startExpress({ ...limit, legacyHeaders: false }), 120],
  'HAProxy http_req_rate': [() => startHaproxy(limit), 138],
  'nginx limit_req, as it comes': [() => startNginx('30r/m'), 138],
};

/** The runs mostly wait, so they go side by side, each against a server of its own. */
export default async function (openTab) {
  const runs = Object.keys(SERVERS).flatMap((name) => CLIENTS.map((client) => [name, client]));
  const servers = [];
  for (const [name] of runs) servers.push(await startDistant({ start: SERVERS[name][0] }));

  async function visit(clients) {
    const tab = await openTab();
    const rows = await Promise.all(
      runs.map(async ([name, client], index) => {
        if (!clients.includes(client)) return;
        await sleep(index * 1500);
        const [before, startedAt] = [servers[index].refusals(), performance.now()];
        const delivered = await tab.evaluate(deliver, client, `${servers[index].url}/items`, CALLS);
        const overFloor = (performance.now() - startedAt) / 1000 / SERVERS[name][1];
        return `${delivered} / ${servers[index].refusals() - before} / ${overFloor.toFixed(2)}x`;
      }),
    );
    await tab.close();
    return rows;
  }

  const first = await visit(CLIENTS);
  // Long enough for every server to have forgotten, and for the client to take it so.
  await sleep(190_000);
  const second = await visit(CLIENTS.slice(0, 1));
  await Promise.all(servers.map(({ close }) => close()));
  const rows = Object.keys(SERVERS).map((name, index) => {
    const from = index * CLIENTS.length;
    return [name, ...first.slice(from, from + CLIENTS.length), second[from]];
  });
  const head = ['Server', ...CLIENTS, 'limited-fetch, in a new tab later'];
  printTable('70 calls at 30 a minute (delivered / refusals / time over the floor)', head, rows);
}
