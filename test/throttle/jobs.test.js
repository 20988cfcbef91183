import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { finish, limited, times } from '../support/simulation.js';

useFakeClock();
const MINUTE = 60_000;
const marked = { background: true };
const perMinute = (limit, more) => ({ rate: { limit, per: '1m', ...more } });
const announced = (limit, windowMs = MINUTE) => limited('fixedWindow', 'announced', limit, windowMs);
const isOk = async (calls) => (await finish(Promise.all(calls))).every(({ ok }) => ok);

const LIMITS = [
  ['a rolling rate', perMinute(100), () => undefined],
  ['a fixed rate', perMinute(100, { window: 'fixed' }), () => undefined],
  ['a bucket', perMinute(100, { burst: 100 }), () => undefined],
  ['a quota', {}, () => announced(100)],
];

describe.each(LIMITS)('under %s', (_, options, serve) => {
  test('clicks in another tab find room beside a marked job, which finishes', async () => {
    const shared = [{ ...options, name: _ }, serve()];
    const [syncing, clicking] = [stubClient(...shared), stubClient(...shared)];
    const job = syncing.call(250, marked);
    for (let n = 0; n < 12; n++) {
      await tick(9000);
      clicking.call();
    }
    await tick();
    expect(clicking.times()).toEqual(times(12, (n) => 9000 * (n + 1)));
    expect(await isOk(job)).toBe(true);
    expect(syncing.times().at(-1)).toBeLessThanOrEqual(3 * MINUTE);
  });

  test('room that nobody uses goes back to the job', async () => {
    const { call, sent } = stubClient(options, serve());
    call(1000, marked);
    await tick(5 * MINUTE - 1);
    expect(sent.length).toBeGreaterThanOrEqual(475);
  });

  test.each([marked, {}])('drainMs of a job with %j is within a quarter of the truth', async (init) => {
    const { api, call, times } = stubClient(options, serve());
    const job = call(340, init);
    await tick(1000);
    const { drainMs } = api.status(`${API}/n/1`);
    await finish(Promise.all(job));
    expect(Math.abs(drainMs / (times().at(-1) - 1000) - 1)).toBeLessThan(0.25);
    expect(api.status(API).drainMs).toBeUndefined();
  });
});

test('a burst takes all there is, until a lone call has come beside it', async () => {
  const { call, sent } = stubClient(perMinute(100, { window: 'fixed' }));
  call(400);
  await tick(1000);
  expect(sent).toHaveLength(100);
  call();
  await tick(MINUTE);
  expect(sent.length).toBeLessThan(190);
});

test('a burst is not kept waiting for room under a quota whose reset it could not wait for', async () => {
  const serve = announced(60, 60 * MINUTE);
  const { call } = stubClient({}, () => sleep(100).then(serve));
  const burst = call(55);
  await tick(150);
  expect(await isOk([...burst, ...call()])).toBe(true);
  expect(Date.now() - START).toBeLessThan(5000);
});

test('lone calls that would fill the limit do not starve a job', async () => {
  const { call, sent } = stubClient({ rate: { limit: 1, per: '1s' } });
  call(5, marked, '/job');
  for (let n = 0; n < 60; n++) {
    call();
    await tick(500);
  }
  expect(sent.filter(({ path }) => path.startsWith('/job'))).toHaveLength(5);
});

test.each([
  ['no deadline', {}, marked, 30],
  ["the client's maxPause", { maxPause: '2m' }, marked, 10],
  ["its origin's", { origins: { [API]: { maxPause: '2m' } } }, marked, 10],
  ['its own', marked, { maxPause: '2m' }, 10],
])('a marked job has %s', async (_, options, init, served) => {
  const { call } = stubClient(options, announced(10, 60 * MINUTE));
  const results = await finish(Promise.all(call(30, init)));
  expect(results.filter(({ ok }) => ok).length).toBeLessThanOrEqual(served + 2);
  expect(results.filter(({ ok }) => ok).length).toBeGreaterThanOrEqual(served - 2);
});

test('a marked job waits while the browser is offline, says so, and can be aborted', async () => {
  const navigator = { onLine: true };
  vi.stubGlobal('navigator', navigator);
  onTestFinished(() => vi.unstubAllGlobals());
  const { api, call } = stubClient({}, () =>
    sleep(100).then(() => (navigator.onLine ? reply() : Promise.reject(new TypeError()))),
  );
  const job = call(300, marked);
  await tick(250);
  navigator.onLine = false;
  const [aborted] = call(1, { ...marked, signal: AbortSignal.abort('stop') });
  const [click] = call();
  await tick(4000);
  expect([api.status(API).reason, await aborted, (await click).name]).toEqual(['offline', 'stop', 'TypeError']);
  navigator.onLine = true;
  expect(await isOk(job)).toBe(true);
});

test.each([
  ['a lone call', marked, {}],
  ['a high one', { priority: 'low' }, { priority: 'high' }],
])('%s for a URL that is queued lends it its place', async (_, early, late) => {
  const { api, call, sent } = stubClient({ rate: { limit: 1, per: '1s' } });
  for (let n = 0; n < 5; n++) {
    call(1, early);
    await tick(10);
  }
  const both = [api(`${API}/wanted`, early), sleep(10).then(() => api(`${API}/wanted`, late))];
  expect(await isOk(both)).toBe(true);
  await tick(MINUTE);
  expect(sent.filter(({ path }) => path === '/wanted').map(({ at }) => at)).toEqual([1000]);
});

test("a job's call goes on alone when the lone call that it shared has given up", async () => {
  const { api, call } = stubClient({}, announced(1, 60 * MINUTE));
  await call()[0];
  const [job] = await Promise.all([[api(`${API}/n/7`, marked)], tick(10)]);
  const lone = api(`${API}/n/7`).catch(({ name }) => name);
  expect([await finish(lone), await isOk(job)]).toEqual(['RateLimitError', true]);
});

test('waitMs counts the calls ahead', async () => {
  const { api, call, times } = stubClient({ rate: { limit: 1, per: '2s' } });
  for (let n = 0; n < 15; n++) {
    call();
    await tick(10);
  }
  const { until } = api.status(`${API}/n/1`);
  await finish(call()[0]);
  expect([until - START, times().at(-1)]).toEqual([30_000, 30_000]);
});

test("the debug log tells a job's calls apart, and the room that is kept", async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  stubClient({ ...perMinute(20), debug: true }).call(20, marked);
  await tick();
  expect(log.mock.calls.at(-1)[1]).toMatch(/\(job\) waits .* s: room-kept/);
});
