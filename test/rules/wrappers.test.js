import { afterEach, expect, test, vi } from 'vitest';
import { describeEntries } from '../support/entries.js';
import { API, reply, sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { finish } from '../support/simulation.js';

useFakeClock();
afterEach(() => void vi.unstubAllGlobals());

describeEntries(({ create }) => {
  test.each([
    ['at once', () => {}, ''],
    ['after a wait', () => sleep(5), ''],
    ['with a query of its own', () => sleep(5), '?signed'],
  ])(
    'as the global fetch, under a later wrapper that passes on a URL and a plain init %s',
    async (name, wait, query) => {
      const arrived = [];
      vi.stubGlobal('fetch', async (input, init) => {
        const request = new Request(input, init);
        if (request.url.startsWith(API)) arrived.push(await request.text());
        return reply();
      });
      const inner = create({ name, concurrency: 1 });
      vi.stubGlobal('fetch', async (input, init) => {
        const request = new Request(input, init);
        const [body] = await Promise.all([request.text(), wait()]);
        const headers = Object.fromEntries(request.headers);
        return inner(request.url + query, { method: request.method, headers, body: body || undefined });
      });
      const calls = [fetch(API), ...['one', 'two'].map((body) => fetch(`${API}/notes`, { method: 'POST', body }))];
      expect(await finish(Promise.all(calls))).toMatchObject(Array(3).fill({ status: 200 }));
      expect(arrived.sort()).toEqual(['', 'one', 'two']);
    },
  );

  test('a mock that was put in place later sees only the calls that were made together', async () => {
    const api = create({ name: 'mocked' });
    const mock = vi.fn(() => sleep(10).then(() => reply()));
    vi.stubGlobal('fetch', mock);
    await finish(Promise.all(['one', 'two'].map((body) => api(API, { method: 'POST', body }))));
    expect(mock).toHaveBeenCalledTimes(2);
  });

  test('under a later wrapper, a call is sent as it was when it was made', async () => {
    const api = create({ name: 'changed' });
    const seen = [];
    vi.stubGlobal('fetch', (input) => seen.push(input.headers?.get('x-n')) && sleep(100).then(() => reply()));
    const init = { method: 'POST', headers: {} };
    const calls = [api(API, init)];
    await tick(10);
    for (const n of 'abc') {
      init.headers['x-n'] = n;
      calls.push(api(API, init));
    }
    await finish(Promise.all(calls));
    expect(seen.filter(Boolean)).toEqual([...'abc']);
  });
});
