import { responseInfo } from 'limited-fetch';
import { expect, test } from 'vitest';
import { API, reply, START, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { distantServer, finish, seedRandom, times } from '../support/simulation.js';

useFakeClock();
const POST = { method: 'POST' };
const SECONDARY =
  '{"message":"You have exceeded a secondary rate limit. Please wait a few minutes before you try again."}';
const quotaLeft = { 'x-ratelimit-limit': '5000', 'x-ratelimit-remaining': '4000', 'x-ratelimit-reset': '3000' };

test.each([403, 429])(
  'a secondary limit told by a %i stops every route for 60 s, and then all go on at speed',
  async (status) => {
    seedRandom(1);
    let served = 0;
    const isPunished = () => served >= 10 && Date.now() < START + 60_000;
    const { run } = distantServer(() =>
      isPunished() ? reply(status, quotaLeft, SECONDARY) : reply(200, quotaLeft, `${served++}`),
    );
    const { delivered, refusals, tookMs } = await run(times(60, (n) => `/repos/name${n}/issues`));
    expect([delivered, refusals <= 6, tookMs > 60_000 && tookMs < 61_500]).toEqual([60, true, true]);
  },
);

test.each([
  ['says that a rate limit was exceeded', () => 'User Rate Limit Exceeded', true],
  ['says something else', () => 'Resource not accessible by integration', false],
  ['is a long page that mentions one', () => `${'x'.repeat(5000)} rate limit exceeded`, false],
])('a 403 whose body %s is a refusal: %3$s, and stays readable', async (_, body, rateLimited) => {
  const { api } = stubClient({ retries: 0 }, () => reply(403, {}, body()));
  const response = await api(API);
  expect([responseInfo(response).rateLimited, await response.text()]).toEqual([rateLimited, body()]);
});

test('a 403 whose body never ends is handed over after a second', async () => {
  const body = new ReadableStream({ start: (controller) => controller.enqueue(new TextEncoder().encode('begun')) });
  const response = await finish(stubClient({}, () => reply(403, {}, body)).api(API));
  expect([Date.now() - START, (await response.body.getReader().read()).value.length]).toEqual([1000, 5]);
});

test.each([
  ['one after another', true, 4, 12_000],
  ['all at once', false, 30, 80_000],
])(
  "callers of a route that is out of credit, %s, each get the server's answer soon",
  async (_, oneByOne, count, eachMs) => {
    seedRandom(1);
    const { run } = distantServer(({ method }) => reply(method === 'POST' ? 429 : 200));
    await run(['/v1/models']);
    const { results, refusals, tookMs } = await run(Array(count).fill(['/v1/chat', POST]), oneByOne);
    expect([results.map(({ status }) => status), refusals]).toEqual([Array(count).fill(429), 4 * count]);
    expect(tookMs).toBeLessThan(oneByOne ? count * eachMs : eachMs);
    expect((await run(['/v1/models'])).tookMs).toBeLessThan(100);
  },
);

test('a URL that always fails CORS delays no healthy call, on its own route or another', async () => {
  const { api, sent } = stubClient({}, ({ url }) =>
    url.endsWith('/2') ? Promise.reject(new TypeError('CORS')) : reply(),
  );
  await api(`${API}/items/1`);
  const failing = api(`${API}/items/2`).catch((error) => error);
  for (let round = 0; round < 10; round++) {
    await tick(700);
    const before = sent.length;
    for (const path of times(6, (n) => (n % 2 ? `/items/1${n}` : `/other/1${n}`))) api(API + path);
    await tick();
    expect(sent.length - before).toBe(6);
  }
  expect(await failing).toBeInstanceOf(TypeError);
});

test('an outage in the middle of a burst reaches every caller within half a minute', async () => {
  const { call } = stubClient({}, (_, n) => sleep(50).then(() => reply(n > 30 ? 503 : 200)));
  const results = await finish(Promise.all(call(50)));
  expect([results.filter(({ status }) => status === 503).length, Date.now() - START < 30_000]).toEqual([20, true]);
});

test('an outage just after one success is reported within 15 s', async () => {
  const { call } = stubClient({}, (_, n) => sleep(50).then(() => reply(n > 1 ? 503 : 200)));
  await finish(call()[0]);
  await finish(Promise.all(call(3)));
  expect(Date.now() - START).toBeLessThan(15_000);
});

test.each([
  ['a 502 that an async shouldRetry declines', false, 502, 1],
  ['a 400 that an async shouldRetry wants', true, 400, 4],
])('%s is sent as often as it should be', async (_, verdict, status, expected) => {
  const { call, sent } = stubClient({ shouldRetry: async () => verdict }, () => reply(status));
  await finish(call()[0]);
  expect(sent).toHaveLength(expected);
});
