// @vitest-environment happy-dom
import { mountDevtools } from 'limited-fetch/devtools';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

function mount(options, answer) {
  const stub = stubClient(options, answer);
  const element = document.body.appendChild(document.createElement('div'));
  const unmount = mountDevtools(stub.api, element);
  onTestFinished(unmount);
  const root = element.firstChild.shadowRoot;
  const texts = (selector) => [...root.querySelectorAll(selector)].map(({ textContent }) => textContent);
  const press = (action) => root.querySelector(`[data-action=${action}]`).click();
  const toggleRow = (index) => root.querySelectorAll('li.call .url')[index].click();
  function filter(value) {
    Object.assign(root.querySelector('input'), { value }).dispatchEvent(new Event('input'));
    return texts('li.call .url');
  }
  return { ...stub, element, root, texts, press, toggleRow, filter, unmount, results: () => texts('li.call .muted') };
}

const after100ms = (answer) => (request, count) => sleep(100).then(() => answer(request, count));
const quota = (remaining) => ({ 'x-ratelimit-limit': 10, 'x-ratelimit-remaining': remaining, 'x-ratelimit-reset': 60 });

describe('limits', () => {
  test('a quota counts down, and names the URL and the token that it applies to', async () => {
    const { api, texts } = mount({}, () => reply(200, quota(9)));
    await api(`${API}/users/7/posts`, { headers: { authorization: 'Bearer a' } });
    await api(`${API}/search`);
    await tick(10_000);
    expect(texts('h4')).toEqual([API]);
    expect(texts('.limit').sort()).toEqual([
      'Quota: 9 of 10 left resets in 50 sApplies to GET /search, with no API key or token',
      'Quota: 9 of 10 left resets in 50 sApplies to GET /users/:id/posts, with API key or token #1',
    ]);
  });

  test('a waiting job shows the room that it keeps, and its calls are told from lone ones', async () => {
    const { api, call, texts, results } = mount({ rate: { limit: 20, per: '1m' } });
    call(20, { background: true });
    await tick(1000);
    expect(texts('.limit')[0]).toBe('Room kept: 4 of 20 a job leaves this much for nowApplies to lone calls');
    await api(`${API}/click`);
    await tick(250);
    expect(texts('.limit')[0]).toMatch(/^Room kept: 3 of 20/);
    expect(results().filter((result) => !result.startsWith('job · '))).toEqual([expect.stringMatching(/^200/)]);
  });

  test('routes that differ in one name are listed as one', async () => {
    const { api, texts } = mount({}, (_, count) => reply(200, quota(10 - count)));
    for (const name of ['a', 'b', 'c', 'd']) await api(`${API}/repos/${name}/tags`);
    await tick(250);
    expect(texts('.limit')).toEqual([expect.stringMatching(/Applies to GET \/repos\/\*\/tags$/)]);
  });

  test('a limit names the bucket option where that decides whom it applies to', async () => {
    const { api, texts } = mount({ bucket: () => 'search' }, () => reply(200, quota(9)));
    await api(`${API}/search`);
    await tick(250);
    expect(texts('.limit > .muted')).toEqual(['Applies to calls that your bucket option groups together']);
  });

  test('a pause shows until Reset lifts it', async () => {
    const { call, texts, press, sent } = mount({}, (_, count) =>
      count > 1 ? reply() : reply(429, { 'retry-after': 90 }),
    );
    call(1, { method: 'POST' }, '/login');
    await tick(1000);
    expect(texts('.holding')).toEqual(['Pause: 1 min 29 s left as the server askedApplies to POST /login/:id']);
    press('reset');
    await tick(250);
    expect([texts('.limit'), texts('.message'), sent.length]).toEqual([[], ['Limits reset.'], 2]);
  });

  test('the pace of a server that only refuses is estimated', async () => {
    const served = [];
    const { call, texts } = mount({ concurrency: 1 }, () => {
      if (served.filter((at) => at > Date.now() - 1000).length >= 5) return reply(429);
      served.push(Date.now());
      return reply();
    });
    call(12);
    await tick(5000);
    expect(texts('.limit')).toEqual([expect.stringMatching(/^Estimated limit: 5 calls in 1(\.\d)? s from/)]);
  });

  test("the width that 'auto' has found, and the app's own settings", async () => {
    const { call, texts } = mount(
      { concurrency: 'auto', rate: { limit: 500, per: '1s' } },
      after100ms(() => reply()),
    );
    call(60);
    await tick(1000);
    expect(Number(texts('.limit')[0].match(/^Concurrency: (\d+) at once/)[1])).toBeGreaterThan(6);
    expect(texts('.origin > p')).toEqual(['Your settings: 500 in 1 s.']);
  });
});

describe('the waterfall', () => {
  test('places waits and requests on its axis, and says why a call waits', async () => {
    const { call, root, texts, results } = mount(
      { concurrency: 1 },
      after100ms(() => reply()),
    );
    call(4);
    await tick(250);
    expect(results().slice(2)).toEqual(['in flight', 'queued for concurrency']);
    expect([texts('#queued'), texts('#running')]).toEqual([['1'], ['1']]);
    await tick(250);
    expect(results()[3]).toBe('200 · queued 300 ms for concurrency');
    expect(texts('.ticks span')).toEqual(['0', '100 ms', '200 ms', '300 ms', '400 ms']);
    const bars = [...root.querySelectorAll('li.call:last-child .bar')];
    expect(bars.map(({ className, style }) => [className, parseFloat(style.left), parseFloat(style.width)])).toEqual([
      ['bar queued', 0, 75],
      ['bar network', 75, 25],
    ]);
    expect(texts('.legend li')).toEqual(['queued', 'network', 'cache', 'refused', 'failed']);
  });

  test('tells refusals, hits, shared requests and cancelled calls apart', async () => {
    const answer = after100ms((_, count) => (count > 1 ? reply(200, {}, 'a') : reply(429, { 'retry-after': 1 })));
    const { api, root, texts, results } = mount({ ttl: '1m' }, answer);
    const read = async () => (await api(`${API}/a`)).text();
    await Promise.all([read(), read(), tick(1500)]);
    await read();
    const controller = new AbortController();
    api(`${API}/b`, { signal: controller.signal }).catch(() => {});
    controller.abort();
    await tick(250);
    expect(results()).toEqual([
      "200 · 2 attempts · queued 1 s for the server's Retry-After",
      '200, shared request',
      'from the cache',
      'cancelled',
    ]);
    expect(root.querySelectorAll('.bar.refused')).toHaveLength(1);
    expect(texts('#cached, #refused')).toEqual(['1', '1']);
  });

  test('a 403 counts as refused only when it is about a limit', async () => {
    const { api, results } = mount({ retries: 0 }, (_, count) => reply(403, count > 1 ? quota(0) : {}));
    for (const path of ['/a', '/b']) await api(API + path);
    await tick(250);
    expect(results()).toEqual(['403', 'refused: 403']);
  });

  test('a refresh in the background leaves no call open', async () => {
    const { api, results } = mount({ ttl: 1000, staleWhileRevalidate: '1m' }, () => reply(200, {}, 'a'));
    for (const _ of [1, 2]) {
      await (await api(`${API}/a`)).text();
      await tick(2000);
    }
    expect(results()).toEqual(['200', 'stale, from the cache']);
  });

  test('keeps the latest 200 calls and 20 origins, and Clear empties it', async () => {
    const { api, texts, press } = mount();
    for (let n = 0; n < 500; n++) await api(`https://host-${n}.test/${n}`);
    await tick(250);
    const urls = texts('li.call .url');
    expect([urls.length, urls.at(-1), texts('h4').length]).toEqual([200, 'GET /499', 20]);
    press('clear-calls');
    await tick(250);
    expect([texts('li.call'), texts('#sent')]).toEqual([[], ['0']]);
  });

  test('in a long queue it keeps the calls at the front', async () => {
    const { api, call, texts } = mount({ concurrency: 1 }, () => new Promise(() => {}));
    call(300);
    await tick(250);
    const urls = texts('li.call .url');
    expect([urls.length, urls[0], texts('#queued')]).toEqual([200, 'GET /n/0', ['299']]);
    api.clearQueue();
  });
});

describe('an opened row', () => {
  test('tells each attempt and wait as it happens, and closes again', async () => {
    const answers = [reply(429, { 'retry-after': 1 }), reply()];
    const { call, texts, toggleRow } = mount(
      {},
      after100ms(() => answers.shift()),
    );
    call(1);
    await tick(500);
    toggleRow(0);
    const refusal = 'Attempt 1: 429 after 100 ms, refused by a rate limit.';
    expect(texts('.steps li')).toEqual([refusal, 'Waiting, 400 ms so far: the server said when to try again.']);
    await tick(1000);
    expect(texts('.steps li')).toEqual([
      refusal,
      'Waited 1 s: the server said when to try again.',
      'Attempt 2: 200 after 100 ms.',
    ]);
    toggleRow(0);
    expect(texts('.steps')).toEqual([]);
  });

  test('tells a network error without its message', async () => {
    const { api, texts, toggleRow } = mount({ retries: 1 }, () => Promise.reject(new TypeError('SECRET')));
    api(API).catch(() => {});
    await tick(10_000);
    toggleRow(0);
    expect(texts('.steps li')).toEqual([
      'Attempt 1: no response after 0 ms.',
      expect.stringMatching(/^Waited .*: a failed attempt is retried after a delay.$/),
      'Attempt 2: TypeError after 0 ms.',
      'The call failed with TypeError.',
    ]);
  });

  test('says why a call sent nothing', async () => {
    const answer = (_, count) => (count > 1 ? reply(429, { 'retry-after': 3600 }) : reply(200, {}, 'a'));
    const { api, texts, toggleRow } = mount({ ttl: '1m' }, after100ms(answer));
    const read = async (path) => (await api(API + path)).text();
    await Promise.all([read('/a'), read('/a'), tick(250)]);
    for (const path of ['/a', '/b', '/b']) await Promise.allSettled([read(path), tick(250)]);
    for (const index of [1, 2, 4]) toggleRow(index);
    expect(texts('.steps li')).toEqual([
      'Shared the request of an identical call: 200 after 100 ms.',
      'Answered from the cache.',
      "Gave up: the server's limit lasts longer than the call may wait.",
      'The call failed with RateLimitError.',
    ]);
  });

  test('says that steps of a long history are missing', async () => {
    const { call, texts, toggleRow } = mount({ retries: 12 }, () => reply(502));
    call(1);
    await tick(600_000);
    toggleRow(0);
    const steps = texts('.steps li');
    expect([steps[0], steps.at(-1)]).toEqual([
      expect.stringMatching(/^\d+ steps not kept/),
      'Attempt 13: 502 after 0 ms.',
    ]);
  });

  test('stays open, and keeps the focus, when the rows above it go', async () => {
    const { api, root, texts, press, toggleRow } = mount({}, (_, count) =>
      count > 1 ? new Promise(() => {}) : reply(),
    );
    for (const path of ['/ended', '/b', '/c']) api(API + path);
    await tick(250);
    toggleRow(1);
    root.querySelector('[aria-expanded=true]').focus();
    press('clear-calls');
    await tick(250);
    expect([texts('.steps p'), root.activeElement.textContent]).toEqual([['api.test/b'], 'GET /bin flight']);
  });
});

test('the filter finds calls by method, URL, status and reason, but not by a time', async () => {
  const answers = [reply(), reply(404), reply(429, { 'retry-after': 1 }), reply()];
  const { api, texts, filter } = mount({}, () => answers.shift());
  await api(`${API}/users`);
  await api(`${API}/users`, { method: 'POST' });
  await Promise.all([api(`${API}/search`), tick(1250)]);
  expect(filter('api.test/USERS')).toEqual(['GET /users', 'POST /users']);
  expect(filter(' users  get ')).toEqual(['GET /users']);
  expect(filter('404')).toEqual(['POST /users']);
  for (const word of ['429', 'refused', 'retry-after', 'queued']) expect(filter(word)).toEqual(['GET /search']);
  for (const word of ['1 s', '.*']) expect(filter(word)).toEqual([]);
  expect(texts('.empty')).toContain('No call matches the filter.');
  expect(filter('')).toHaveLength(3);
});

test('without IndexedDB it lists the entries in memory, with their time left', async () => {
  const { api, texts } = mount({ staleIfError: '1h' }, () => reply(200, { 'cache-control': 'max-age=5' }, 'a'));
  await (await api(`${API}/server`)).text();
  await tick(1000);
  await (await api(`${API}/own`, { ttl: '10m' })).text();
  await tick(9000);
  expect(texts('.entries li')).toEqual([
    expect.stringMatching(/^api.test\/own 200 · \d+ B · fresh for 9 min 51 s$/),
    expect.stringMatching(/^api.test\/server 200 · \d+ B · stale, kept for 59 min 55 s$/),
  ]);
});

test('Clear the cache empties it', async () => {
  const { api, root, press } = mount({ ttl: '1m' }, () => reply(200, {}, 'a'));
  await (await api(`${API}/a`)).text();
  await tick(1250);
  expect(root.textContent).toContain('1 entry');
  press('clear-cache');
  await tick(250);
  expect([root.textContent.includes('The cache is empty'), (await api.cache.usage()).entries]).toEqual([true, 0]);
});

test('markup stays text, and no credential is shown', async () => {
  const { api, root, toggleRow, filter } = mount({ ttl: '1m', retries: 0 }, ({ url }) => {
    if (url.includes('fails')) throw new TypeError(`Failed to fetch ${url}`);
    return reply(200, { ...quota(9), 'x-ratelimit-resource': '<img src=x>', 'x-token': 'SECRET' }, 'SECRET');
  });
  const headers = { authorization: 'Bearer SECRET' };
  await (await api(`${API}/botSECRET0123456789abcdef/a?token=SECRET&q=<img>#SECRET`, { headers })).text();
  await api(`${API}/fails?k=SECRET`).catch(() => {});
  await tick(1250);
  expect([filter('SECRET'), filter('<img src=x>'), filter('token=').length]).toEqual([[], [], 1]);
  filter('');
  for (const index of [0, 1]) toggleRow(index);
  expect(root.textContent).toContain('The call failed with TypeError.');
  expect(root.textContent).toContain('Quota <img src=x>');
  expect(root.querySelector('img')).toBeNull();
  expect(root.innerHTML).not.toMatch(/SECRET|[\da-f]{16}/);
});

test('the focus stays on a button while the panel changes', async () => {
  const { call, root } = mount();
  const button = root.querySelector('[data-action=clear-cache]');
  button.focus();
  call(3);
  await tick(1000);
  expect(root.activeElement).toBe(button);
});

test('unmounting leaves no element, timer or listener', async () => {
  const { api } = stubClient();
  let listening = 0;
  const { on } = api;
  api.on = (name, listener) => {
    const stop = on(name, listener);
    listening++;
    return () => {
      listening--;
      stop();
    };
  };
  const before = document.documentElement.outerHTML;
  const unmount = mountDevtools(api);
  await tick(1000);
  expect(document.body.lastChild.shadowRoot.querySelector('.floating')).not.toBeNull();
  unmount();
  await tick();
  expect([document.documentElement.outerHTML, vi.getTimerCount(), listening]).toEqual([before, 0, 0]);
});
