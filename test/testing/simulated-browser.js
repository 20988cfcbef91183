import { createLimitedFetch, limitedFetch, responseInfo } from 'limited-fetch';
import { passThrough, resetAll } from 'limited-fetch/testing';
import { delay, HttpResponse, http } from 'msw';
import { setupServer } from 'msw/node';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';

/** A suite as a user would write it, for whichever simulated browser the importing file names. */
export function testWithMsw() {
  let served = 0;
  const server = setupServer(
    http.get('/api/me', () => HttpResponse.json({ served: ++served })),
    http.post('/api/echo', async ({ request }) => HttpResponse.json(await request.json())),
    http.get('/api/busy', () => new HttpResponse(null, { status: 429, headers: { 'retry-after': '3600' } })),
    http.get('/api/hung', () => delay('infinite')),
  );
  beforeAll(() => server.listen({ onUnhandledRequest: 'error' }));
  afterAll(() => server.close());
  afterEach(async () => {
    served = 0;
    vi.unstubAllGlobals();
    await resetAll();
  });
  const me = async (init, input = '/api/me') => (await (await limitedFetch(input, init)).json()).served;

  test('a relative URL works in a call and in the cache', async () => {
    const ttl = { ttl: '1m' };
    expect([await me(ttl), await me(ttl, 'api/me')]).toEqual([1, 1]);
    await limitedFetch.cache.delete('/api/me');
    expect(await me(ttl)).toBe(2);
    await limitedFetch.cache.deletePrefix('/api/');
    expect(await me(ttl)).toBe(3);
    expect(await (await limitedFetch('/api/echo', { method: 'POST', body: '[1]' })).json()).toEqual([1]);
  });

  test('a relative URL works in the controls', async () => {
    limitedFetch.pause('/api');
    const reasons = [limitedFetch.status('/api/me'), limitedFetch.watch('/').getSnapshot()].map(({ reason }) => reason);
    limitedFetch.resume('/api');
    await limitedFetch.reset('/api');
    expect([...reasons, limitedFetch.status('/').reason]).toEqual(['paused', 'paused', undefined]);
  });

  test('a 429 and hung calls are gone after resetAll', async () => {
    for (let n = 0; n < 5; n++) limitedFetch(`/api/hung?${n}`);
    expect(responseInfo(await limitedFetch('/api/busy')).rateLimited).toBe(true);
    await resetAll();
    expect(limitedFetch.status('/api/busy')).toEqual({ quotas: [], queued: 0, running: 0, shared: false });
    expect(await me()).toBe(1);
  });

  test('signals and timeouts work, from an init and from a Request', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const request = (path) => new Request(new URL(path, location.href).href, { signal });
    expect([await me({ signal, timeout: '9s' }), await me({ timeout: '9s' }, request('/api/me'))]).toEqual([1, 2]);
    await expect(limitedFetch('/api/hung', { timeout: 5, retries: 0 })).rejects.toThrow('No answer within 5 ms');
    await resetAll();
    const calls = [limitedFetch('/api/hung', { signal }), limitedFetch(request('/api/hung?2'))];
    controller.abort();
    for (const { reason } of await Promise.allSettled(calls)) expect(reason.name).toBe('AbortError');
  });

  test('passThrough reaches msw, with no cache and no pause', async () => {
    onTestFinished(passThrough());
    await limitedFetch('/api/busy');
    expect([await me({ ttl: '1m' }), await me({ ttl: '1m' })]).toEqual([1, 2]);
  });

  test('a mock that is no Response fails clearly, and passes with passThrough', async () => {
    const mock = vi.fn(async () => ({ ok: true, json: async () => ({ served: 7 }) }));
    vi.stubGlobal('fetch', mock);
    await expect(createLimitedFetch()('/api/me')).rejects.toThrow('passThrough()');
    onTestFinished(passThrough());
    expect(await me()).toBe(7);
    expect(mock).toHaveBeenLastCalledWith('/api/me', undefined);
  });
}
