import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startProgram } from './programs.js';
import { redisClients } from './redis-clients.js';
import { freePort } from './servers.js';

/** A redis-server for one test. It saves nothing, so a restart loses every key. */
export async function startRedis(settings = []) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-redis-'));
  const args = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', folder, ...settings];
  let server = await startProgram('redis', args, port);
  const stop = () => server.stop('SIGKILL');
  onTestFinished(() => stop().then(() => rmSync(folder, { recursive: true })));
  const url = `redis://127.0.0.1:${port}`;
  return {
    url,
    port,
    stop,
    signal: (name) => server.signal(name),
    async start() {
      server = await startProgram('redis', args, port);
    },
    async connect(library = 'node-redis') {
      const { client, close } = await redisClients[library](url);
      onTestFinished(close);
      return client;
    },
  };
}
