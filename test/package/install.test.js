import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/servers.js';

const run = async (command, args, cwd) => (await promisify(execFile)(command, args, { cwd })).stdout;
const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-install-'));
let tarball;

beforeAll(async () => {
  const pack = async (source) =>
    join(folder, (await run('npm', ['pack', ...source, '--pack-destination', folder])).trim().split('\n').at(-1));
  tarball = await pack([]);
  // The dependency is packed too, so that installing needs no network.
  const dependency = await pack(['./node_modules/idb-keyval', '--ignore-scripts']);
  writeFileSync(join(folder, 'package.json'), '{}');
  await run('npm', ['install', '--offline', '--no-audit', tarball, dependency], folder);
});
afterAll(() => rmSync(folder, { recursive: true }));

test('publint and are-the-types-wrong find nothing', async () => {
  expect(await run('npx', ['publint', 'run', '--strict', tarball])).toContain('All good');
  expect(await run('npx', ['attw', tarball])).toContain('No problems found');
});

test.each([
  ['module', "import limitedFetch from 'limited-fetch';"],
  ['commonjs', "const { limitedFetch } = require('limited-fetch');"],
])('installed, it fetches from %s code and lets the process end', async (type, load) => {
  const server = await startServer((_, response) => response.end('hello'));
  onTestFinished(server.close);
  const script = `${load} limitedFetch('${server.url}', { ttl: '1h' }).then((each) => each.text()).then(console.log);`;
  expect(await run(process.execPath, [`--input-type=${type}`, '-e', script], folder)).toBe('hello\n');
});
