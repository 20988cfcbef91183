import { execFile } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { bundleForNode } from '../support/bundle.js';
import { describeEntries } from '../support/entries.js';
import { startServer } from '../support/servers.js';

test.each(['native', 'main', 'lite'])(
  '%s fetch does not hold on to a 300 MB stream inside a Request',
  async (client) => {
    const server = await startServer(async (request, response) => {
      let bytes = 0;
      for await (const chunk of request) bytes += chunk.length;
      response.end(`${bytes}`);
    });
    onTestFinished(server.close);
    const script = await bundleForNode(new URL('upload-probe.js', import.meta.url));
    const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', script, server.url, client]);
    const { heldMb, received } = JSON.parse(stdout);
    expect(received).toBe(300e6);
    expect(heldMb).toBeLessThan(50);
  },
);

describeEntries(({ create }) => {
  test('a Request with any other body, or none, is still retried', async () => {
    const bodies = [];
    const server = await startServer(async (request, response) => {
      bodies.push(await text(request));
      response.writeHead(bodies.length % 2 ? 429 : 200, { 'retry-after': 0 }).end();
    });
    onTestFinished(server.close);
    const api = create({ name: 'request-bodies' });
    for (const body of ['text', new Blob(['blob']), new Uint8Array([65]), null]) {
      await api(new Request(server.url, { method: 'PUT', body }));
    }
    expect(bodies).toEqual(['text', 'text', 'blob', 'blob', 'A', 'A', '', '']);
  });
});
