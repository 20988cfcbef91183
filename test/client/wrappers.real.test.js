import { createLimitedFetch } from 'limited-fetch';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../support/servers.js';

const native = fetch;
afterEach(() => void vi.unstubAllGlobals());

function withToken(headers) {
  headers.set('authorization', 'token');
  return headers;
}

async function startEcho() {
  const server = await startServer(({ headers }, response) =>
    response.end(`${headers['content-type']} ${headers.authorization}`),
  );
  onTestFinished(server.close);
  return server;
}

test.each([
  [
    'spreads the headers',
    (input, init) => native(input, { ...init, headers: { ...init.headers, authorization: 'token' } }),
  ],
  ['copies the headers', (input, init) => native(input, { ...init, headers: withToken(new Headers(init.headers)) })],
  [
    'edits a request, or else the init',
    (input, init) =>
      input instanceof Request
        ? withToken(input.headers) && native(input, init)
        : native(input, { ...init, headers: withToken(new Headers(init.headers)) }),
  ],
])("a wrapper that %s keeps the call's own, as it does over fetch", async (_, wrapper) => {
  const { url } = await startEcho();
  vi.stubGlobal('fetch', wrapper);
  for (const client of [wrapper, createLimitedFetch({ shared: false })]) {
    for (const more of [{}, { method: 'POST', body: '{}' }]) {
      const response = await client(url, { headers: { 'content-type': 'application/json' }, ...more });
      expect(await response.text()).toBe('application/json token');
    }
  }
});

test.each([{ timeout: 0 }, { timeout: false }, { timeout: null }, { ttl: null }])(
  "another library's %j fails no call",
  async (init) => {
    expect((await createLimitedFetch({ shared: false })((await startEcho()).url, init)).status).toBe(200);
  },
);

test('an error about an option shows no password', () => {
  expect(() => createLimitedFetch({ store: 'redis://user:dummy@cache.test' })).toThrow(/got "…@cache.test"/);
});
