import { Readable } from 'node:stream';
import { Window } from 'happy-dom';
import { JSDOM } from 'jsdom';
import { afterEach, expect, test, vi } from 'vitest';
import { API, reply, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
afterEach(() => void vi.unstubAllGlobals());

test.each([[undefined], [null], ['text'], [{ ok: true, json() {} }], [{ status: 429, headers: new Headers() }]])(
  'a transport that gives %j fails at once, and holds up nothing',
  async (answer) => {
    const options = { concurrency: 1, shouldRetry: () => true };
    const { call, times } = stubClient(options, (_, n) => (n > 2 ? reply() : answer));
    const [error, , last] = await Promise.all(call(3));
    expect([error instanceof TypeError, last.status, times()]).toEqual([true, 200, [0, 0, 0]]);
    expect(error.message).toContain('gave no Response');
  },
);

const polyfilled = (body) => () => ({
  ok: true,
  status: 200,
  headers: new Headers(),
  body: body(),
  text: async () => 'text',
  clone: polyfilled(body),
});

test.each([
  ['another realm', () => new new Window().Response('text')],
  ['a polyfill with no body stream', polyfilled(() => undefined)],
  ['a polyfill with a Node stream', polyfilled(() => Readable.from('text'))],
])('a Response of %s is whole, for merged and later calls too', async (_, answer) => {
  const { api } = stubClient({ ttl: '1m' }, answer);
  vi.useRealTimers();
  const read = async () => (await api(API)).text();
  expect([...(await Promise.all([read(), read()])), await read()]).toEqual(['text', 'text', 'text']);
});

test("jsdom's signals work beside a Request that refuses them, as that of newer Node versions does", async () => {
  const NodeSignal = AbortSignal;
  const { AbortController, AbortSignal: JsdomSignal } = new JSDOM().window;
  class StrictRequest extends Request {
    constructor(input, init) {
      if (init?.signal && !(init.signal instanceof NodeSignal)) throw new TypeError('Expected an AbortSignal');
      super(input, init);
    }
  }
  const { api } = stubClient({ timeout: '1s', retries: 0 });
  api.configure({
    fetch: async (request, init) => (new Request(request, init).url.endsWith('hung') ? new Promise(() => {}) : reply()),
  });
  const plain = new StrictRequest(API);
  vi.stubGlobal('Request', StrictRequest).stubGlobal('AbortSignal', JsdomSignal);
  vi.stubGlobal('AbortController', AbortController);
  const controller = new AbortController();
  const { signal } = controller;
  expect([(await api(API, { signal })).status, (await api(plain)).status]).toEqual([200, 200]);
  const hung = api(`${API}/hung`, { signal }).catch((error) => error);
  await tick();
  controller.abort('gone');
  expect(await hung).toBe('gone');
});

test('a relative URL is refused as by fetch where there is no location', async () => {
  const { message } = await fetch('/a').catch((error) => error);
  await expect(stubClient().api('/a')).rejects.toThrow(message);
});
