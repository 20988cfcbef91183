// Writes a release's folder of fixtures/ from a built checkout of it: node test/released/record.js <checkout>
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'vite';
import { launchChromium, openTab, startProgram } from '../support/programs.js';
import { redisClients } from '../support/redis-clients.js';
import { freePort, startSite } from '../support/servers.js';
import { makeCalls, makeCallsIn } from './make-calls.js';
import { readLiteIn } from './read-lite.js';
import { bundleOf, fixtureOf, loadBuild, RELEASES, runReleasedIn } from './releases.js';
import { runJobs, runJobsIn } from './run-jobs.js';
import { scenariosOf, urlOf } from './scenarios.js';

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

/** Gives a dump once no record in it holds a slot. A budget is written after its call has resolved. */
async function whenSaved(dump) {
  for (let tries = 0; tries < 500; tries++) {
    const stored = await dump();
    if (!/"owners\\?":\{[^}]/.test(JSON.stringify(stored))) return stored;
    await sleep(10);
  }
  throw new Error('A slot was never released.');
}

async function spendLimits(make, dump) {
  const call = (options, calls) => make(options, calls).then(() => whenSaved(dump));
  for (const [name, { options }] of scenarios.configured) {
    await call(options, { url: urlOf(name), init: { cache: 'no-store' }, answers: [{}] });
    await call(options, { url: urlOf(name), init: { cache: 'no-store' }, answers: [{}] });
  }
  for (const [name, { options = {}, recorded }] of scenarios.learned) {
    for (const { path, init, answer } of recorded)
      await call(options, { url: urlOf(name, path), init, answers: [answer] });
  }
  for (const [name, { options, answers, refusal, paused }] of scenarios.estimated) {
    for (const answer of answers) await call(options, { url: urlOf(name), answers: [answer] });
    await call({ ...options, ...paused }, { url: urlOf(name), answers: [refusal] });
  }
}

async function spendLimiters(run) {
  for (const [name, { options, topUps }] of [...scenarios.configured, ...scenarios.quotas]) {
    for (const key of [undefined, 'alice']) await run({ ...options, name, key }, { topUps, count: 2 });
  }
}

/** Runs in the page. Bytes and undefined are marked, as JSON has neither. */
async function dumpDatabase(name) {
  const result = (request) =>
    new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
  const database = await result(indexedDB.open(name));
  const stores = {};
  const records = [];
  for (const storeName of database.objectStoreNames) {
    const store = database.transaction(storeName).objectStore(storeName);
    stores[storeName] = Object.fromEntries([...store.indexNames].map((index) => [index, store.index(index).keyPath]));
    const [keys, values] = await Promise.all([result(store.getAllKeys()), result(store.getAll())]);
    records.push(...keys.map((key, index) => ({ store: storeName, key, value: values[index] })));
  }
  return JSON.stringify({ name, version: database.version, stores, records }, (_, value) => {
    if (value instanceof Uint8Array) return { $bytes: [...value] };
    return value === undefined ? { $undefined: true } : value;
  });
}

async function recordLite(tab) {
  const recordedAt = Date.now();
  for (const request of scenarios.liteCached) {
    await readLiteIn(tab, request);
    // Lite writes after the call has resolved, and a second read waits for that.
    const { source } = await readLiteIn(tab, request);
    if (source !== 'cache') throw new Error(`Lite did not store ${JSON.stringify(request)}`);
  }
  const dump = JSON.parse(await tab.evaluate(dumpDatabase, 'limited-fetch-lite-v1:default'));
  writeFixture('indexeddb-lite', { recordedAt, ...dump });
}

async function recordIndexedDb() {
  const site = await startSite('');
  const browser = await launchChromium();
  try {
    const tab = await runReleasedIn(await openTab(browser, site), release);
    const recordedAt = Date.now();
    for (const { url, init, answer } of [...scenarios.cached, ...scenarios.written]) {
      await makeCallsIn(tab, {}, { url, init, answers: [answer] });
    }
    const dumpOf = (name) => async () => JSON.parse(await tab.evaluate(dumpDatabase, name));
    const dump = dumpOf('limited-fetch:default');
    await spendLimits((options, calls) => makeCallsIn(tab, options, calls), dump);
    writeFixture('indexeddb', { recordedAt, ...(await dump()) });
    if (scenarios.hasTabStore) {
      const recordedAt = Date.now();
      await spendLimiters((options, jobs) => runJobsIn(tab, options, jobs));
      writeFixture('indexeddb-limiters', { recordedAt, ...(await whenSaved(dumpOf('limited-fetch-limiters'))) });
    }
    if (scenarios.liteCached.length)
      await recordLite(await runReleasedIn(await openTab(browser, site), release, 'lite'));
  } finally {
    await Promise.all([browser.close(), site.close()]);
  }
}

async function dumpRedis(client) {
  const records = [];
  for (const key of (await client.keys('*')).sort()) {
    records.push({ key, lifetimeMs: await client.pTTL(key), fields: await client.hGetAll(key) });
  }
  return records;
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
    const dump = () => dumpRedis(client);
    await spendLimiters((options, jobs) => runJobs(limiter, { ...options, store }, jobs));
    await spendLimits((options, calls) => makeCalls(main, { ...options, store }, calls), dump);
    writeFixture('redis', { recordedAt, records: await dump() });
  } finally {
    close();
    await server.stop();
  }
}

mkdirSync(fixtureOf(release, ''), { recursive: true });
await writeBundle();
await recordIndexedDb();
await recordRedis();
