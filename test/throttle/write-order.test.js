import { expect, test } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

/** `script` gives [status, travel time] for each request in turn. A write lands when a 200 has travelled. */
function noteServer(script, options) {
  const landed = [];
  const { api, sent } = stubClient(options, async (request, n) => {
    const [status, travelMs] = script[n - 1] ?? [200, 10];
    const body = await request.text();
    await sleep(travelMs);
    if (status === 200) landed.push(body);
    return reply(status, status === 429 ? { 'retry-after': '1' } : {});
  });
  const write = (method, body, path = '/note', headers = {}) =>
    api(API + path, { method, body, headers }).then(({ status }) => status);
  return { write, landed, sent };
}

test.each([
  ['PUT', 'PUT'],
  ['DELETE', 'PUT'],
  ['PUT', 'PATCH'],
  ['PUT', 'POST'],
])('a %s that failed is not retried over a later %s, and its caller sees the failure', async (first, second) => {
  const { write, landed } = noteServer([[502, 10]]);
  const old = write(first, 'old');
  await tick(300);
  const results = Promise.all([old, write(second, 'new')]);
  await tick(10_000);
  expect([await results, landed]).toEqual([[502, 200], ['new']]);
});

test('a later write waits for a retry that is already on its way, but no more than 10 s', async () => {
  for (const [travelMs, expected] of [
    [3000, ['old', 'new']],
    [60_000, ['new']],
  ]) {
    const { write, landed } = noteServer([
      [502, 10],
      [200, travelMs],
    ]);
    write('PUT', 'old');
    await tick(1000);
    write('PUT', 'new');
    await tick(11_000);
    expect(landed).toEqual(expected);
    await tick(60_000);
  }
});

test('writes that were refused together are all made again, in call order', async () => {
  const { write, landed } = noteServer([
    [429, 30],
    [429, 20],
    [429, 10],
    [200, 300],
    [200, 100],
  ]);
  const results = Promise.all([...'abc'].map((body) => write('PATCH', body)));
  await tick(10_000);
  expect([await results, landed]).toEqual([[200, 200, 200], [...'abc']]);
});

test('writes that waited in the queue land in call order', async () => {
  const { write, landed } = noteServer(
    [
      [200, 0],
      [200, 0],
      [200, 500],
    ],
    { rate: { limit: 2, per: '1s' } },
  );
  for (const path of ['/a', '/b']) write('PUT', path, path);
  write('PUT', 'old');
  await tick(300);
  write('PUT', 'new');
  await tick(10_000);
  expect(landed.slice(2)).toEqual(['old', 'new']);
});

test.each([
  ['POSTs to one URL', 429, (write, n) => write('POST', `${n}`)],
  ['PUTs to different URLs', 502, (write, n) => write('PUT', `${n}`, `/note/${n}`)],
  [
    'the parts of an upload',
    502,
    (write, n) => write('PUT', `${n}`, '/file', { 'content-range': `bytes ${n}-${n}/*` }),
  ],
])('%s go side by side and are all retried', async (_, status, make) => {
  const { write, landed, sent } = noteServer([
    [status, 50],
    [status, 50],
  ]);
  for (let n = 0; n < 4; n++) make(write, n);
  await tick(10_000);
  expect([landed.sort(), sent.slice(0, 4).map(({ at }) => at)]).toEqual([[...'0123'], [0, 0, 0, 0]]);
});

test('a write that was redirected to a refusal has landed, so an earlier one is not retried over it', async () => {
  const redirected = Object.defineProperty(reply(503, { 'retry-after': '1' }), 'redirected', { value: true });
  const { api, sent } = stubClient({}, (_, n) => (n === 2 ? redirected : reply(502)));
  const old = api(`${API}/note`, { method: 'PUT' });
  await tick(100);
  api(`${API}/note`, { method: 'PATCH' });
  await tick(60_000);
  expect([(await old).status, sent.length]).toEqual([502, 2]);
});

test('an empty Idempotency-Key does not make a POST safe to repeat', async () => {
  const { write, sent } = noteServer([[502, 10]]);
  const status = write('POST', 'order', '/orders', { 'idempotency-key': '' });
  await tick(10_000);
  expect([await status, sent.length]).toEqual([502, 1]);
});
