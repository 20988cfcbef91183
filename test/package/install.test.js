import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { promisify } from 'node:util';
import { runInNewContext } from 'node:vm';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/servers.js';

const run = async (command, args, cwd) => (await promisify(execFile)(command, args, { cwd })).stdout;
const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-install-'));
const installed = join(folder, 'node_modules/limited-fetch');
const SUBPATHS = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(
  (subpath) => subpath !== './package.json',
);
let tarball;

beforeAll(async () => {
  const pack = async (source) =>
    join(folder, (await run('npm', ['pack', ...source, '--pack-destination', folder])).trim().split('\n').at(-1));
  // Packing builds, so it is done in a copy.
  const copy = join(folder, 'checkout');
  for (const name of ['src', 'package.json', 'tsconfig.json', 'vite.config.ts', 'README.md', 'LICENSE', '.gitignore']) {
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
    expect(output[0].code.includes('Cloudflare-Workers')).toBe(hasIt);
  }
});

test.each([
  [['browser'], true],
  ...['react-server', 'workerd', 'worker', 'edge-light', 'node'].map((server) => [['browser', server], false]),
])("under the conditions %j, all entries come from one build, the browser's: %s", async (conditions, isBrowser) => {
  for (const [file, load] of [
    ['entries.mjs', (name, index) => `export * as entry${index} from '${name}';`],
    ['entries.cjs', (name, index) => `exports.entry${index} = require('${name}');`],
  ]) {
    const entry = join(folder, file);
    writeFileSync(entry, SUBPATHS.map((subpath, index) => load(`limited-fetch${subpath.slice(1)}`, index)).join(''));
    const [{ output }] = await build({
      configFile: false,
      root: folder,
      logLevel: 'silent',
      resolve: { conditions },
      build: { write: false, minify: false, lib: { entry, formats: ['es'] } },
    });
    const modules = output[0].moduleIds.filter((path) => path.includes('/limited-fetch/dist/'));
    expect(new Set(modules.map((path) => path.includes('/dist/browser/')))).toEqual(new Set([isBrowser]));
  }
});

test('where `exports` and `imports` are ignored, as in Jest 27, each entry loads the same files', async () => {
  // Such a resolver does not know `type` either.
  const { exports, imports, type, ...manifest } = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
  const old = join(folder, 'old-resolver');
  const copy = join(old, 'node_modules/limited-fetch');
  cpSync(installed, copy, { recursive: true });
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
  const script = `for (const subpath of ${JSON.stringify(SUBPATHS)}) require('limited-fetch' + subpath.slice(1));
    for (const file in require.cache) if (file.endsWith('.cjs')) console.log(file.split('node_modules').at(-1));`;
  const loaded = await run(process.execPath, ['-e', script], old);
  expect(loaded).toContain(join('dist/lite/index.cjs'));
  expect(loaded).toBe(await run(process.execPath, ['-e', script], folder));
});

test.each(['dist', 'dist/browser'])("a module in %s has the source's names and doc comments", (build) => {
  const source = readFileSync('src/common/global.ts', 'utf8');
  const [, comment, name] = /(\/\*\*.*\*\/)\nexport function (\w+)/.exec(source);
  for (const file of ['common/global.js', 'common/global.cjs']) {
    expect(readFileSync(join(installed, build, file), 'utf8')).toContain(`${comment}\nfunction ${name}(`);
  }
});

const MINIFIED = {
  'limited-fetch.min.js': 'limitedFetch.createLimitedFetch',
  'limited-fetch.esm.min.js': 'entry.createLimitedFetch',
  'limited-fetch.lite.min.js': 'limitedFetch.createLimitedFetch',
  'limiter.min.js': 'limitedFetchLimiter.createLimiter',
};

test('the minified builds are those whose source maps are tested', () => {
  const files = readdirSync(join(installed, 'dist')).filter((file) => file.endsWith('.min.js'));
  expect(files.sort()).toEqual(Object.keys(MINIFIED).sort());
});

test.each(Object.entries(MINIFIED))('a stack frame of %s maps back to its source', async (file, create) => {
  const path = join(installed, 'dist', file);
  const code = readFileSync(path, 'utf8');
  const load = file.includes('.esm.')
    ? `const entry = await import('./${relative(folder, path)}');`
    : `vm.runInThisContext(fs.readFileSync(${JSON.stringify(path)}, 'utf8'), '${file}');`;
  const script = `(async () => { ${load} ${create}({ concurrency: -1 }); })().catch(({ stack }) => console.log(stack))`;
  const stack = await run(process.execPath, ['-e', script], folder);
  // The outermost frame is in the function that the script called.
  const [, line, column] = [...stack.matchAll(/\.min\.js:(\d+):(\d+)/g)].at(-1);

  const [, mapFile] = /\/\/# sourceMappingURL=(.*)/.exec(code);
  const map = JSON.parse(readFileSync(join(installed, 'dist', mapFile), 'utf8'));
  const { originalSource, originalLine, originalColumn, name } = new SourceMap(map).findEntry(line - 1, column - 1);
  const source = map.sourcesContent[map.sources.indexOf(originalSource)];
  expect(source).toBe(readFileSync(join('dist', originalSource), 'utf8'));
  expect(source).toContain(`export function ${create.split('.')[1]}`);
  expect(source.split('\n')[originalLine].slice(originalColumn)).toMatch(new RegExp(`^${name}\\(`));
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
