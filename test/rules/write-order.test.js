import { expect, test } from 'vitest';
import { describeEntries } from '../support/entries.js';
import { API, reply, sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { finish } from '../support/simulation.js';

useFakeClock();

describeEntries(({ stubClient }) => {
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

  test('four slow parts of an upload take as long as one', async () => {
    const { write, sent } = noteServer(Array(4).fill([200, 3000]));
    for (let n = 0; n < 4; n++) write('PUT', `${n}`, '/file', { 'content-range': `bytes ${n}-${n}/4` });
    await tick(3000);
    expect(sent.map(({ at }) => at)).toEqual([0, 0, 0, 0]);
  });

  test('an autosave that is faster than its server does not fall behind', async () => {
    const { write, sent } = noteServer(Array(60).fill([200, 250]));
    for (let n = 0; n < 60; n++) {
      write('PUT', `${n}`);
      await tick(50);
    }
    await tick(250);
    expect(sent.map(({ at }) => at)).toEqual(sent.map((_, n) => 50 * n));
    expect(sent).toHaveLength(60);
  });

  test('a retry does not overwrite a later write with another token', async () => {
    const { write, landed } = noteServer([[503, 10]]);
    const statuses = Promise.all(['old', 'new'].map((token) => write('PUT', token, '/doc', { authorization: token })));
    await tick(10_000);
    expect([await statuses, landed]).toEqual([[503, 200], ['new']]);
  });

  test('10,000 writes to one URL are all made, in order', async () => {
    const order = [];
    const { api } = stubClient({ concurrency: 1 }, ({ headers }) => order.push(Number(headers.get('x-n'))) && reply());
    const numbers = [...Array(10_000).keys()];
    await Promise.all(numbers.map((n) => api(`${API}/note`, { method: 'PUT', headers: { 'x-n': n } })));
    expect(order).toEqual(numbers);
  });

  test('a retry that waits in the queue does not overwrite a write that has passed it', async () => {
    const { write, landed } = noteServer([[429, 10]]);
    const old = write('PUT', 'old', '/doc', { authorization: 'expiring' });
    await tick(100);
    write('PUT', 'new', '/doc', { authorization: 'renewed' });
    await tick(10_000);
    expect([await old, landed]).toEqual([429, ['new']]);
  });

  test.each([
    ['DELETE', 504, 404],
    ['PUT', 502, 409],
    ['PUT', 503, 412],
    ['PUT', 504, 429],
  ])('a %s that got %i may have landed, so its caller is not given the %i of a retry', async (method, first, next) => {
    const { api } = stubClient({}, (_, n) => reply(n === 1 ? first : next));
    expect((await finish(api(API, { method }))).status).toBe(first);
  });

  test('the same after a network error, but not after a refusal or for a read', async () => {
    const error = new TypeError('Failed to fetch');
    const afterwards404 = (first, method) =>
      finish(stubClient({}, (_, n) => (n === 1 ? first() : reply(404))).call(1, { method })[0]);
    expect(await afterwards404(() => Promise.reject(error), 'DELETE')).toBe(error);
    expect((await afterwards404(() => reply(429), 'DELETE')).status).toBe(404);
    expect((await afterwards404(() => reply(504), 'GET')).status).toBe(404);
  });
});
