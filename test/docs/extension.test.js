import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { codeUnder } from '../support/examples.js';
import { findProgram } from '../support/programs.js';
import { startServer } from '../support/servers.js';

const recipe = codeUnder('docs/frameworks/extensions.md', 'In a browser extension', 'javascript');
const manifest = {
  manifest_version: 3,
  name: 'Recipe',
  version: '1',
  background: { service_worker: 'worker.js' },
  host_permissions: ['http://127.0.0.1/*'],
};

/** No debugger is attached, because one would keep the worker alive. */
function runExtension(code) {
  const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-extension-'));
  const extension = join(folder, 'extension');
  cpSync(process.env.SCRIPT_TAG_FILE, join(extension, 'limited-fetch.min.js'));
  writeFileSync(join(extension, 'manifest.json'), JSON.stringify(manifest));
  writeFileSync(join(extension, 'worker.js'), code);
  const args = ['--headless', '--disable-gpu', '--disable-background-networking', '--disable-component-update'];
  args.push(`--user-data-dir=${join(folder, 'profile')}`, `--load-extension=${extension}`);
  if (process.getuid?.() === 0) args.push('--no-sandbox');
  const child = spawn(findProgram('chromium'), [...args, 'about:blank'], { stdio: 'ignore', detached: true });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    // Its helpers would outlive it, and go on writing to the profile.
    process.kill(-child.pid, 'SIGKILL');
    await exited;
    await rm(folder, { recursive: true, maxRetries: 10 });
  });
}

test.skipIf(!findProgram('chromium'))("an extension's call outlasts Retry-After: 45", { timeout: 90_000 }, async () => {
  const server = await startServer((_, response) => {
    response.writeHead(server.arrivals.length === 1 ? 429 : 200, { 'retry-after': 45 }).end();
  });
  onTestFinished(server.close);
  runExtension(`${recipe} fetchAwake('${server.url}/busy').then(({ status }) => fetch('${server.url}/' + status));`);
  const paths = () => server.arrivals.map(({ url }) => url);
  await expect.poll(paths, { timeout: 75_000 }).toEqual(['/busy', '/busy', '/200']);
});
