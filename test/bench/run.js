// `npm run bench` runs every part. `npm run bench -- jobs size` runs those named.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'vite';
import { launchChromium, openTab } from '../support/programs.js';
import { startSite } from '../support/servers.js';

const PARTS = [
  'jobs',
  'memory-hits',
  'stored-hits',
  'uncached',
  'http2',
  'many-callers',
  'heap',
  'size',
  'limited-servers',
  'minute-limits',
  'scorecard',
  'clicks',
];
const WITHOUT_BROWSER = ['scorecard', 'clicks'];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : PARTS;
if (!chosen.every((part) => PARTS.includes(part))) throw new Error(`The parts are: ${PARTS.join(', ')}`);

async function runInBrowser(parts) {
  const lib = { entry: 'test/bench/libraries.js', formats: ['iife'], name: 'libraries' };
  const [{ output }] = await build({ logLevel: 'silent', build: { write: false, target: 'es2022', lib } });
  const site = await startSite(output[0].code);
  const userDataDir = mkdtempSync(join(tmpdir(), 'limited-fetch-bench-'));
  const browser = await launchChromium({ userDataDir, protocolTimeout: 600_000 });

  try {
    console.log(`${await browser.version()}, ${cpus().length} cores of ${cpus()[0].model}`);
    for (const part of parts) {
      const tabs = [];
      await (await import(`./${part}.js`)).default(async () => {
        tabs.push(await openTab(browser, site));
        return tabs.at(-1);
      });
      for (const tab of tabs) if (!tab.isClosed()) await tab.close();
    }
  } finally {
    await Promise.all([browser.close(), site.close()]);
    rmSync(userDataDir, { recursive: true, force: true });
  }
}

const inBrowser = chosen.filter((part) => !WITHOUT_BROWSER.includes(part));
if (inBrowser.length) await runInBrowser(inBrowser);
for (const part of chosen) if (WITHOUT_BROWSER.includes(part)) await (await import(`./${part}.js`)).default();
