import { expect, vi } from 'vitest';
import { reply, tick } from '../support/fake-clock.js';
import { API, burst, fakeNetwork, hang, outcomesAfter } from './fake-network.js';

/** Stands in for the window's events, and returns the function that fires one. */
function fakeWindow() {
  const window = new EventTarget();
  vi.stubGlobal('addEventListener', window.addEventListener.bind(window));
  return (type) => window.dispatchEvent(new Event(type));
}

/** The checks of the pages about a client's methods and events, for `example` in examples.test.js. */
export function checkClientPages(example) {
  example('docs/reference/client.md#responseinfo', async ({ load }) => {
    const { info } = await load();
    expect(info).toEqual({
      source: 'network',
      ageMs: 0,
      attempts: 1,
      queuedMs: expect.any(Number),
      rateLimited: false,
    });
  });

  example('docs/reference/client.md#readratelimit', async ({ load }) => {
    const quota = { limit: 60, remaining: 59, resetInMs: 30_000 };
    expect(await load()).toMatchObject({ ...quota, retryAfterMs: undefined, quotas: [quota] });
  });

  example('docs/reference/client.md#configure', async ({ load, limitedFetch }) => {
    const sent = fakeNetwork(hang);
    limitedFetch.configure({ concurrency: 1 });
    await outcomesAfter(0, burst(limitedFetch, 3));
    await load();
    await tick();
    expect(sent).toHaveLength(2);
  });

  example('docs/reference/client.md#status', async ({ load, limitedFetch }) => {
    fakeNetwork(() => reply(429, { 'retry-after': 3600 }));
    await limitedFetch(`${API}/items`);
    await tick(10_000);
    expect(await load()).toMatchObject({ reason: 'server-retry-after', waitMs: 3_590_000 });
  });

  example('docs/reference/client.md#pause-and-resume', async ({ load, limitedFetch }) => {
    fakeNetwork();
    const fire = fakeWindow();
    await load();
    fire('offline');
    const calls = [limitedFetch(API)];
    expect(await outcomesAfter(1000, calls)).toEqual(['pending']);
    fire('online');
    expect(await outcomesAfter(0, calls)).toEqual([200]);
  });

  example('docs/reference/client.md#clearqueue', async ({ load, limitedFetch }) => {
    fakeNetwork(hang);
    const { cancelDownloads } = await load();
    const calls = burst(limitedFetch, 7);
    await tick();
    cancelDownloads();
    expect(await outcomesAfter(0, calls)).toEqual([...Array(6).fill('pending'), 'QueueClearedError']);
  });

  example('docs/reference/client.md#events', async ({ load, limitedFetch }) => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    const { stop } = await load();
    await limitedFetch(`${API}/busy/1`);
    stop();
    await limitedFetch(`${API}/busy/2`);
    expect(log.mock.calls).toEqual([['Attempt 1 got 429']]);
  });

  example('docs/reference/client.md#sending-as-the-page-closes', async ({ load, limitedFetch }) => {
    const sent = fakeNetwork();
    const fire = fakeWindow();
    await load();
    await limitedFetch(API);
    limitedFetch.pause();
    fire('pagehide');
    await tick();
    expect(sent[1]).toMatchObject({ url: `${API}/visits`, keepalive: true });
  });

  example('docs/guides/caching.md#caching', async ({ load, paths }) => {
    const { getUser } = await load();
    for (const id of [1, 1, 2]) await (await getUser(id)).text();
    expect(paths()).toEqual(['/users/1', '/users/2']);
  });
}
