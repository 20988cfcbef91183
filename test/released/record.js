// Writes a release's folder of fixtures/ from a built checkout of it: node test/released/record.js <checkout>
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'vite';
import { launch, openTab, startProgram } from '../support/programs.js';
import { redisClients } from '../support/redis-clients.js';
import { freePort, startSite } from '../support/servers.js';
import { makeCalls, makeCallsIn } from './make-calls.js';
import { bundleOf, fixtureOf, loadBuild, RELEASES, runReleasedIn } from './releases.js';
import { scenariosOf, urlOf } from './scenarios.js';

/** A budget is written after its call has resolved. */
const WRITE_MS = 300;

const checkout = process.argv[2];
if (!checkout) throw new Error('Usage: node test/released/record.js <path of a built checkout>');
const commit = execFileSync('git', ['-C', checkout, 'rev-parse', 'HEAD'], { encoding: 'utf8' }).trim();
const release = RELEASES.find((each) => commit.startsWith(each));
if (!release) throw new Error(`Add ${commit.slice(0, 7)} to RELEASES in releases.js first.`);
const scenarios = scenariosOf(release);

async function writeBundle() {
  const { exports } = JSON.parse(readFileSync(resolve(checkout, 'package.json'), 'utf8'));
  const code = Object.entries(exports)
    .filter(([, files]) => files.import)
    .map(([path, files]) => [path.slice('./'.length) || 'main', resolve(checkout, files.import.default)])
    .map(([name, file]) => `export * as ${name} from ${JSON.stringify(file)};`)
    .join('\n');
  const entry = {
    name: 'entry',
    resolveId: (id) => (id === 'entry' ? id : null),
    load: (id) => (id === 'entry' ? code : null),
  };
  const { output } = await build({
    configFile: false,
    logLevel: 'silent',
    plugins: [entry],
    build: { write: false, target: 'es2022', rolldownOptions: { input: 'entry', preserveEntrySignatures: 'strict' } },
  });
  writeFileSync(
    bundleOf(release),
    `// limited-fetch at ${commit}, with idb-keyval (Apache-2.0). Written by record.js.\n${output[0].code}`,
  );
}

/** Writes a line for each record. */
function writeFixture(name, { records, ...head }) {
  const lines = records.map((record) => JSON.stringify(record)).join(',\n');
  const json = `${JSON.stringify({ commit, ...head }).slice(0, -1)},"records":[\n${lines}\n]}\n`;
  writeFileSync(fixtureOf(release, `${name}.json`), json);
}

async function spendLimits(call) {
  for (const [name, { options }] of scenarios.configured) {
    await call(options, { url: urlOf(name), init: { cache: 'no-store' }, answers: [{}] });
    await call(options, { url: urlOf(name), init: { cache: 'no-store' }, answers: [{}] });
  }
  for (const [name, { options = {}, recorded }] of scenarios.learned) {
    for (const { path, init, answer } of recorded)
      await call(options, { url: urlOf(name, path), init, answers: [answer] });
  }
}

/** Runs in the page. Bytes and undefined are marked, as JSON has neither. */
async function dumpDatabase() {
  const result = (request) =>
    new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
  const [{ name, version }] = await indexedDB.databases();
  const database = await result(indexedDB.open(name));
  const stores = {};
  const records = [];
  for (const storeName of database.objectStoreNames) {
    const store = database.transaction(storeName).objectStore(storeName);
    stores[storeName] = Object.fromEntries([...store.indexNames].map((index) => [index, store.index(index).keyPath]));
    const [keys, values] = await Promise.all([result(store.getAllKeys()), result(store.getAll())]);
    records.push(...keys.map((key, index) => ({ store: storeName, key, value: values[index] })));
  }
  return JSON.stringify({ name, version, stores, records }, (_, value) => {
    if (value instanceof Uint8Array) return { $bytes: [...value] };
    return value === undefined ? { $undefined: true } : value;
  });
}

async function recordIndexedDb() {
  const site = await startSite('');
  const browser = await launch('chromium');
  try {
    const tab = await runReleasedIn(await openTab(browser, site), release);
    const recordedAt = Date.now();
    for (const { url, init, answer } of scenarios.cached) await makeCallsIn(tab, {}, { url, init, answers: [answer] });
    await spendLimits((options, calls) => makeCallsIn(tab, options, calls));
    await sleep(WRITE_MS);
    writeFixture('indexeddb', { recordedAt, ...JSON.parse(await tab.evaluate(dumpDatabase)) });
  } finally {
    await Promise.all([browser.close(), site.close()]);
  }
}

async function recordRedis() {
  const { main, limiter, redis } = await loadBuild(release);
  const port = await freePort();
  const server = await startProgram(
    'redis',
    ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', tmpdir()],
    port,
  );
  const { client, close } = await redisClients['node-redis'](`redis://127.0.0.1:${port}`);
  try {
    const store = redis.createRedisStore(client);
    const recordedAt = Date.now();
    await spendLimits((options, calls) => makeCalls(main, { ...options, store }, calls));
    for (const [name, { options }] of scenarios.configured) {
      const shared = { ...options, store, name };
      for (const jobs of [limiter.createLimiter(shared), limiter.createLimiterGroup(shared).get('alice')]) {
        await Promise.all([jobs.schedule(() => {}), jobs.schedule(() => {})]);
      }
    }
    await sleep(WRITE_MS);
    const records = [];
    for (const key of (await client.keys('*')).sort()) {
      records.push({ key, lifetimeMs: await client.pTTL(key), fields: await client.hGetAll(key) });
    }
    writeFixture('redis', { recordedAt, records });
  } finally {
    close();
    await server.stop();
  }
}

mkdirSync(fixtureOf(release, ''), { recursive: true });
await writeBundle();
await recordIndexedDb();
await recordRedis();
