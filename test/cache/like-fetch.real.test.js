import { setTimeout as sleep } from 'node:timers/promises';
import { createLimitedFetch } from 'limited-fetch';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/servers.js';

let clients = 0;

async function serve(handler) {
  const server = await startServer(handler);
  onTestFinished(server.close);
  return server;
}

describe.each([
  ['native fetch', () => fetch],
  ['a client', () => createLimitedFetch({ name: `like-fetch-${++clients}` })],
])('%s', (_, create) => {
  test.each([
    ['through it', {}, (api) => api],
    ['elsewhere', {}, () => fetch],
    ["through it, for cache: 'reload'", { cache: 'reload' }, (api) => api],
  ])('shows a deletion made %s while an older read is on its way', async (_, init, writerOf) => {
    let rows = '1,2';
    let answerEarly;
    const { url, arrivals } = await serve(({ method }, response) => {
      if (method === 'DELETE') rows = '2';
      const seen = rows;
      const answer = () => response.setHeader('cache-control', 'no-store').end(seen);
      if (arrivals.length > 1) answer();
      else answerEarly = answer;
    });
    const api = create();
    const list = async () => (await api(`${url}/rows`, init)).text();
    const early = list();
    await expect.poll(() => arrivals.length, { interval: 5 }).toBe(1);
    await writerOf(api)(`${url}/rows/1`, { method: 'DELETE' });
    const late = list();
    answerEarly();
    expect(await Promise.all([early, late])).toEqual(['1,2', '2']);
  });

  test('keeps referrers apart under Vary: Referer', async () => {
    const { url } = await serve(({ headers }, response) =>
      response.writeHead(200, { vary: 'Referer', 'cache-control': 'max-age=60' }).end(`${headers.referer}`),
    );
    const api = create();
    const read = async (init) => (await api(url, { referrer: `${url}/page`, ...init })).text();
    expect([await read(), await read({ referrerPolicy: 'origin' })]).toEqual([`${url}/page`, `${url}/`]);
  });

  test('sends a stream inside a Request as it comes, and only once', async () => {
    const { url, arrivals } = await serve((request, response) =>
      request.resume().on('end', () => response.writeHead(503).end()),
    );
    const body = new ReadableStream({
      start: (controller) => controller.enqueue(new Uint8Array(10)),
      pull: (controller) =>
        expect
          .poll(() => arrivals.length, { interval: 5 })
          .toBe(1)
          .then(() => controller.close()),
    });
    const { status } = await create()(new Request(url, { method: 'PUT', body, duplex: 'half' }));
    await sleep(10);
    expect([status, arrivals.length]).toEqual([503, 1]);
  });
});
