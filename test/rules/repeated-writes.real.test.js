import { createLimitedFetch } from 'limited-fetch';
import { expect, onTestFinished, test } from 'vitest';
import { describeEntries } from '../support/entries.js';
import { startServer } from '../support/servers.js';

let clients = 0;

/** A write to /orders succeeds and points to /receipt, which `answerReceipt` answers. */
async function setUp(answerReceipt, options, create = createLimitedFetch) {
  const orders = [];
  const server = await startServer(({ method, url }, response) => {
    if (url === '/receipt') return answerReceipt(response);
    if (method === 'GET') return response.end(`${orders.length}`);
    orders.push(method);
    response.writeHead(303, { location: '/receipt' }).end();
  });
  onTestFinished(server.close);
  const api = create({ name: `orders ${++clients}`, ...options });
  return { orders, call: (init) => api(`${server.url}/orders`, init) };
}

describeEntries(({ create }) => {
  test.each([
    [{ method: 'POST' }, 429, { 'retry-after': '0' }],
    [{ method: 'PATCH' }, 503, { 'retry-after': '0' }],
    [{ method: 'POST' }, 403, { 'x-ratelimit-remaining': '0' }],
    [{ method: 'POST' }, 500, { 'x-should-retry': 'true' }],
    [{ method: 'PUT' }, 502, {}],
    [{ method: 'POST', headers: { 'idempotency-key': '1' } }, 504, {}],
  ])('%j is made once when the page that it points to answers %i %j', async (init, status, headers) => {
    const { orders, call } = await setUp((response) => response.writeHead(status, headers).end(), {}, create);
    expect([(await call(init)).status, orders]).toEqual([status, [init.method]]);
  });

  test('a write whose retry gets no answer ends with that error, not with the refusal before it', async () => {
    const server = await startServer((_, response) =>
      server.arrivals.length > 1 ? response.destroy() : response.writeHead(429, { 'retry-after': '0' }).end(),
    );
    onTestFinished(server.close);
    await expect(create({ name: 'cut' })(server.url, { method: 'POST' })).rejects.toThrow(TypeError);
    expect(server.arrivals).toHaveLength(2);
  });
});

test('a redirected write is not made again when isRateLimited flags the page', async () => {
  const { orders, call } = await setUp((response) => response.end('slow down'), { isRateLimited: () => true });
  expect([(await call({ method: 'POST' })).status, orders]).toEqual([200, ['POST']]);
});

test('a redirected write drops what is cached for its URL', async () => {
  const { call } = await setUp((response) => response.writeHead(404).end(), { ttl: '1h' });
  const count = async () => (await call()).text();
  expect([await count(), (await call({ method: 'POST' })).status, await count()]).toEqual(['0', 404, '1']);
});
