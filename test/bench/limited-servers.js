import { cpus } from 'node:os';
import { deliver, limitedServers, startDistant } from '../support/limited-servers.js';
import { findProgram, launch, openTab } from '../support/programs.js';
import { startSite } from '../support/servers.js';

const CALLS = 100;
const FLOOR_MS = 8000;
const runs = Number(process.argv[2] ?? 3);

const draft8 = 'express-rate-limit, draft 8';
const cases = [
  ...Object.keys(limitedServers).map((server) => ({ server, tabCount: 1, client: 'limitedFetch' })),
  { server: draft8, tabCount: 4, client: 'limitedFetch' },
  { server: draft8, tabCount: 1, client: 'fetch' },
].filter(({ server }) => !limitedServers[server].needs || findProgram(limitedServers[server].needs));

const site = await startSite();
const browser = await launch('chromium');

async function measure({ server: name, tabCount, client }) {
  // A new port is a new origin, so each run starts with nothing learned.
  const server = await startDistant(limitedServers[name]);
  const tabs = await Promise.all(Array.from({ length: tabCount }, () => openTab(browser, site)));
  const startedAt = performance.now();
  const counts = await Promise.all(
    tabs.map((tab, n) => deliver(tab, `${server.url}/tab/${n}`, CALLS / tabCount, client)),
  );
  const tookMs = performance.now() - startedAt;
  await Promise.all([server.close(), ...tabs.map((tab) => tab.close())]);
  return { delivered: counts.reduce((a, b) => a + b), refusals: server.refusals(), tookMs };
}

try {
  console.log(`${await browser.version()}, ${cpus().length} cores of ${cpus()[0].model}, ${runs} runs\n`);
  console.log(
    '| Server | Client | Tabs | Fewest delivered | Most refusals | Median time over the floor |\n|---|---|---|---|---|---|',
  );
  for (const each of cases) {
    const results = [];
    for (let run = 0; run < runs; run++) results.push(await measure(each));
    const sorted = (field) => results.map((result) => result[field]).sort((a, b) => a - b);
    const ratio = (sorted('tookMs')[runs >> 1] / FLOOR_MS).toFixed(2);
    const cells = [
      each.server,
      each.client,
      each.tabCount,
      sorted('delivered')[0],
      sorted('refusals').at(-1),
      `${ratio}x`,
    ];
    console.log(`| ${cells.join(' | ')} |`);
  }
} finally {
  await Promise.all([browser.close(), site.close()]);
}
