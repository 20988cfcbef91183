// What a refusal's headers mean, and what is safe to retry.
import { expect, onTestFinished, test, vi } from 'vitest';
import { describeEntries } from '../support/entries.js';
import { reply, tick, useFakeClock } from '../support/fake-clock.js';
import { finish } from '../support/simulation.js';

useFakeClock();
const POST = { method: 'POST' };

describeEntries(({ stubClient }) => {
  async function attempts(answer, init) {
    const { call, times } = stubClient({}, answer);
    await finish(call(1, init)[0]);
    return times();
  }

  test.each(['x-should-retry', 'stripe-should-retry'])('%s: false returns at once and pauses nothing', async (name) => {
    const { call, times } = stubClient({}, () => reply(429, { [name]: 'false', 'retry-after': '60' }));
    for (let n = 0; n < 3; n++) expect((await call(1, POST)[0]).status).toBe(429);
    expect(times()).toEqual([0, 0, 0]);
  });

  test.each([
    ['a 409 marked true', POST, 409, { 'stripe-should-retry': 'true' }, 4],
    ['a 503 marked false', {}, 503, { 'x-should-retry': 'false' }, 1],
    ['a 429 marked false', {}, 429, { 'x-should-retry': 'FALSE' }, 1],
    ['a 500', {}, 500, {}, 1],
    ['a PUT that gets a 502', { method: 'PUT' }, 502, {}, 4],
    ['a stream', { ...POST, body: new ReadableStream(), duplex: 'half' }, 429, {}, 1],
    ['a 529', {}, 529, {}, 4],
    ['a POST that gets a 529', POST, 529, {}, 1],
    ['a POST with an Idempotency-Key', { ...POST, headers: { 'idempotency-key': 'k' } }, 502, {}, 4],
  ])('%s is sent as often as it should be', async (_, init, status, headers, expected) => {
    expect(await attempts(() => reply(status, headers), init)).toHaveLength(expected);
  });

  test.each([
    ["a 529's Retry-After", 529, { 'retry-after': '7' }, 7000],
    [
      'a Retry-After that ends before the reset',
      429,
      { 'retry-after': '1', 'ratelimit-limit': 5, 'ratelimit-remaining': 0, 'ratelimit-reset': 30 },
      1000,
    ],
    ['the reset of a spent 403', 403, { 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': 30 }, 30_000],
    ['an IETF t beyond its w', 429, { ratelimit: '"a";r=0;t=90', 'ratelimit-policy': '"a";q=9;w=10' }, 90_000],
  ])('%s is obeyed', async (_, status, headers, expected) => {
    expect(await attempts((_, n) => (n > 1 ? reply() : reply(status, headers)), POST)).toEqual([0, expected]);
  });

  test('offline, the error comes at once', async () => {
    vi.stubGlobal('navigator', { onLine: false });
    onTestFinished(vi.unstubAllGlobals);
    expect(await attempts(() => Promise.reject(new TypeError('offline')))).toEqual([0]);
  });

  test.each([
    ['GET', 200],
    ['PUT', 200],
    ['POST', undefined],
  ])('after one network error, a %s ends with status %s', async (method, status) => {
    const { call } = stubClient({}, (_, n) => (n > 1 ? reply() : Promise.reject(new TypeError('Failed to fetch'))));
    expect((await finish(call(1, { method })[0])).status).toBe(status);
  });

  test('a Retry-After also cuts short a reset that was announced before it', async () => {
    const left = (remaining) => ({ 'ratelimit-limit': 5, 'ratelimit-remaining': remaining, 'ratelimit-reset': 30 });
    const { call, times } = stubClient({}, (_, n) =>
      n === 2 ? reply(429, { ...left(0), 'retry-after': 1 }) : reply(200, left(3)),
    );
    await call()[0];
    call();
    await tick(60_000);
    expect(times()).toEqual([0, 0, 1000]);
  });
});
