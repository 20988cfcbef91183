import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { promisify } from 'node:util';
import { runInNewContext } from 'node:vm';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/servers.js';

const run = async (command, args, cwd) => (await promisify(execFile)(command, args, { cwd })).stdout;
const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-install-'));
let tarball;

beforeAll(async () => {
  const pack = async (source) =>
    join(folder, (await run('npm', ['pack', ...source, '--pack-destination', folder])).trim().split('\n').at(-1));
  // Packing builds, so it is done in a copy.
  const copy = join(folder, 'checkout');
  for (const name of ['src', '.build', 'package.json', 'tsconfig.json', 'vite.config.ts', 'README.md', 'LICENSE']) {
    cpSync(name, join(copy, name), { recursive: true });
  }
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'), 'junction');
  tarball = await pack([copy]);
  // The dependency is packed too, so that installing needs no network.
  const dependency = await pack(['./node_modules/idb-keyval', '--ignore-scripts']);
  writeFileSync(join(folder, 'package.json'), '{}');
  await run('npm', ['install', '--offline', '--no-audit', tarball, dependency], folder);
});
afterAll(() => rmSync(folder, { recursive: true }));

test('publint and are-the-types-wrong find nothing', async () => {
  expect(await run('test/node_modules/.bin/publint', ['run', '--strict', tarball])).toContain('All good');
  expect(await run('test/node_modules/.bin/attw', [tarball])).toContain('No problems found');
});

test.each([
  ['module', "import limitedFetch from 'limited-fetch';"],
  ['commonjs', "const { limitedFetch } = require('limited-fetch');"],
  ['module', "import { limitedFetch } from 'limited-fetch/lite';"],
  ['commonjs', "const { limitedFetch } = require('limited-fetch/lite');"],
])('installed, it fetches from %s code (%s) and lets the process end', async (type, load) => {
  const server = await startServer((_, response) => response.end('hello'));
  onTestFinished(server.close);
  const script = `${load} limitedFetch('${server.url}', { ttl: '1h' }).then((each) => each.text()).then(console.log);`;
  expect(await run(process.execPath, [`--input-type=${type}`, '-e', script], folder)).toBe('hello\n');
});

test.each([
  ['module', 'await import'],
  ['commonjs', 'require'],
])('installed, the entries share their error classes in %s code, and need no Redis library', async (type, load) => {
  const script = `(async () => {
    const [main, jobs, redis] = [${load}('limited-fetch'), ${load}('limited-fetch/limiter'), ${load}('limited-fetch/redis')];
    const users = jobs.createLimiterGroup({ rate: { limit: 1, per: '1h' }, maxQueue: 0 });
    const results = await Promise.all([1, 2].map((n) => users.get('a').schedule(() => n).catch((error) => error)));
    console.log(results[0], results[1] instanceof main.QueueFullError, typeof redis.createRedisStore);
  })()`;
  expect(await run(process.execPath, [`--input-type=${type}`, '-e', script], folder)).toBe('1 true function\n');
});

test.each([
  ["{ limitedFetch } from 'limited-fetch'", /client\/create-client/, /limiter|redis/],
  ["{ createLimiter } from 'limited-fetch/limiter'", /scheduler\/scheduler/, /client|cache|storage|bulk|batcher|idb/],
])('a bundle of %s holds only what it needs', async (names, needed, needless) => {
  const entry = join(folder, 'entry.js');
  writeFileSync(entry, `export ${names};`);
  const lib = { entry, formats: ['es'] };
  const [{ output }] = await build({
    configFile: false,
    root: folder,
    logLevel: 'silent',
    build: { write: false, lib },
  });
  const modules = Object.entries(output[0].modules).flatMap(([path, { renderedLength }]) =>
    renderedLength ? relative(folder, path) : [],
  );
  expect(modules.join()).toMatch(needed);
  expect(modules.filter((path) => needless.test(path))).toEqual([]);
});

test.each([
  [['browser'], false],
  [['browser', 'workerd'], true],
  [['browser', 'edge-light'], true],
  [[], true],
])('under the conditions %j, a bundle has the code for Next.js: %s', async (conditions, hasIt) => {
  for (const [file, code] of [
    ['conditions.mjs', "export { limitedFetch } from 'limited-fetch';"],
    ['conditions.cjs', "module.exports = require('limited-fetch');"],
  ]) {
    const entry = join(folder, file);
    writeFileSync(entry, code);
    const [{ output }] = await build({
      configFile: false,
      root: folder,
      logLevel: 'silent',
      resolve: { conditions },
      build: { write: false, lib: { entry, formats: ['es'] } },
    });
    expect(output[0].code.includes('__nextPatched')).toBe(hasIt);
  }
});

test("the README's script tag names the installed build", () => {
  const [, source] = /<script src="(.*?)"/.exec(readFileSync('README.md', 'utf8'));
  const page = {};
  runInNewContext(readFileSync(join(folder, source), 'utf8'), page);
  expect(Object.keys(page)).toEqual(['limitedFetch']);
  expect(page.limitedFetch.createLimitedFetch).toBeTypeOf('function');
});

test("the limiter's script tag names the installed build", async () => {
  const [, source, script] = /<script src="(.*?)".*?<script>(.*?)<\/script>/s.exec(
    readFileSync('docs/reference/limiter.md', 'utf8'),
  );
  const page = { performance };
  const code = `${readFileSync(join(folder, source), 'utf8')};${script};limiter.schedule(() => 'ran')`;
  expect([await runInNewContext(code, page), Object.keys(page)]).toEqual([
    'ran',
    ['performance', 'limitedFetchLimiter'],
  ]);
});
