import { QueueClearedError, QueueFullError, QueueTimeoutError, RateLimitError, TimeoutError } from 'limited-fetch';
import { expect, test } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

const SECRET_URL = `${API}/hooks/T0123456789abcdef?token=dummy-secret`;
const hourly = { limit: 1, per: '1h' };

async function saveReport(api, init) {
  await api(SECRET_URL, { method: 'POST', ...init });
}

test.each([
  [RateLimitError, {}, () => reply(429, { 'retry-after': 600 })],
  [QueueFullError, { rate: hourly, maxQueue: 0 }],
  [QueueTimeoutError, { rate: hourly, maxWait: '1s' }],
  [QueueClearedError, { rate: hourly }],
  [TimeoutError, { timeout: '1s' }, () => sleep(5000).then(() => reply())],
])("a $0.name has the caller's frames, and names the call without its secrets", async (Class, options, answer) => {
  const { api } = stubClient(options, answer);
  saveReport(api).catch(() => {});
  await tick(10);
  const failing = saveReport(api).catch((error) => error);
  await tick(2000);
  api.clearQueue();
  const error = await failing;
  const url = `${API}/hooks/…?token=…`;
  expect(error).toBeInstanceOf(Class);
  expect(error).toMatchObject({ name: Class.name, method: 'POST', url });
  expect(error.stack).toMatch(`${Class.name}: POST ${url}: `);
  expect(error.stack).toMatch('saveReport');
  expect(error.stack).not.toMatch(/dummy-secret|T0123/);
});

test('callers that fail together each get an error of their own', async () => {
  const { api, call } = stubClient({ rate: hourly });
  const [, ...calls] = call(3);
  await tick();
  api.clearQueue();
  expect((await Promise.all(calls)).map(({ url }) => url)).toEqual([`${API}/n/1`, `${API}/n/2`]);
});

test('an abort reason reaches the caller unchanged, even if it is one of these errors', async () => {
  const controller = new AbortController();
  const [, waiting] = stubClient({ rate: hourly }).call(2, { signal: controller.signal });
  await tick();
  controller.abort(new TimeoutError(1));
  expect(await waiting).toBe(controller.signal.reason);
});
