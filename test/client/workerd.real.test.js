import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/servers.js';

const CONFIG = `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (modules = [(name = "main", esModule = embed "main.js")], compatibilityDate = "2025-06-01")),
    (name = "internet", network = (allow = ["127.0.0.1/32"])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);`;

let workerUrl;
let stop;

beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-workerd-'));
  const lib = { entry: fileURLToPath(new URL('workerd-worker.js', import.meta.url)), formats: ['es'] };
  const [{ output }] = await build({ logLevel: 'silent', build: { write: false, lib } });
  writeFileSync(join(folder, 'main.js'), output[0].code);
  writeFileSync(join(folder, 'config.capnp'), CONFIG);
  const program = createRequire(import.meta.url)('workerd').default;
  const stdio = ['ignore', 'ignore', 'inherit', 'pipe'];
  const child = spawn(program, ['serve', 'config.capnp', '--control-fd=3'], { cwd: folder, stdio });
  stop = () => {
    child.kill('SIGKILL');
    rmSync(folder, { recursive: true });
  };
  const [line] = await once(createInterface(child.stdio[3]), 'line');
  workerUrl = `http://127.0.0.1:${JSON.parse(line).port}`;
});
afterAll(() => stop?.());

async function visit(plan, init) {
  const query = new URLSearchParams({ plan: JSON.stringify(plan) });
  const response = await fetch(`${workerUrl}/?${query}`, { ...init, signal: AbortSignal.timeout(8000) });
  return response.ok ? response.json() : response.status;
}

async function startApi() {
  const api = await startServer(({ url }, response) => url !== '/hung' && setTimeout(() => response.end(url), 200));
  onTestFinished(api.close);
  return api;
}

test.each([
  ['native fetch', undefined],
  ['a client', { name: 'plain' }],
  ['a client with a ttl', { name: 'ttl', ttl: '1m' }],
  ['a client with a ttl and one slot', { name: 'narrow', ttl: '1m', concurrency: 1 }],
])('visitors who ask for one URL at once each get it, through %s', async (_, options) => {
  const { url } = await startApi();
  const plan = { options, urls: [`${url}/same`] };
  expect(await Promise.all([visit(plan), visit(plan), visit(plan)])).toEqual(Array(3).fill(['/same']));
  expect(await visit(plan)).toEqual(['/same']);
});

test("one visitor's calls made together make one request, and the next visitor gets a hit", async () => {
  const { url, arrivals } = await startApi();
  const plan = { options: { name: 'together', ttl: '1m' }, urls: [`${url}/a`, `${url}/a`] };
  expect([await visit(plan), await visit(plan), arrivals.length]).toEqual([['/a', '/a'], ['/a', '/a'], 1]);
});

test.each([
  ['a slot', { concurrency: 1 }, 200],
  ['a rate', { rate: { limit: 1, per: 600 } }, 600],
])('visitors who wait for %s go on after the one ahead has had its answer', async (name, limits, gapMs) => {
  const { url, arrivals } = await startApi();
  const paths = ['/1', '/2', '/3'];
  const visits = paths.map((path) => visit({ options: { name, ...limits }, urls: [url + path] }));
  expect(await Promise.all(visits)).toEqual(paths.map((path) => [path]));
  expect(arrivals[2].at - arrivals[0].at).toBeGreaterThan(2 * gapMs - 50);
});

test('a visitor goes on after the one ahead has left without its answer', async () => {
  const { url, arrivals } = await startApi();
  const options = { name: 'left', concurrency: 1 };
  const first = visit({ options, urls: [`${url}/hung`, `${url}/queued`], leavesAtQueued: 2 });
  await expect.poll(() => arrivals.length).toBe(1);
  expect(await Promise.all([first, visit({ options, urls: [`${url}/2`] })])).toEqual(['left', ['/2']]);
});

async function startApiThatRefusesOnce() {
  const api = await startServer(async (request, response) => {
    const body = await text(request);
    if (api.arrivals.length === 1) response.writeHead(429, { 'retry-after': 0 }).end('refused');
    else response.end(`${request.method} ${request.headers['content-length']} ${body}`);
  });
  onTestFinished(api.close);
  return api;
}

test.each([
  [{ method: 'POST', body: 'abc' }, 'POST 3 abc'],
  [{ method: 'PUT', body: 'abc', cache: 'no-store' }, 'PUT 3 abc'],
  [{ method: 'DELETE' }, expect.stringMatching(/^DELETE/)],
])('a Request with %j is sent again after a refusal', async (write, answer) => {
  const { url } = await startApiThatRefusesOnce();
  expect(await visit({ options: { name: write.method }, urls: [url], write })).toEqual([answer]);
});

test.each([
  ['of a known length', () => 'abc'],
  ['in chunks', () => new Blob(['abc']).stream()],
])("a visitor's upload %s is passed on as a stream, and not kept for a retry", async (name, createBody) => {
  const { url } = await startApiThatRefusesOnce();
  const upload = { method: 'POST', body: createBody(), duplex: 'half' };
  expect(await visit({ options: { name }, urls: [url], write: 'forwarded' }, upload)).toEqual(['refused']);
});
