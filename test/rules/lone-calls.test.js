import { expect, onTestFinished, test, vi } from 'vitest';
import { describeEntries } from '../support/entries.js';
import { API, reply, sleep, tick, useFakeClock } from '../support/fake-clock.js';
import { finish, times } from '../support/simulation.js';

useFakeClock();
const after = (ms) => () => sleep(ms).then(() => reply());
const post = { method: 'POST', body: 'text' };

describeEntries(({ stubClient }) => {
  test('calls made one by one leave at once, beside a burst that goes six at a time', async () => {
    const { call, sent } = stubClient({}, after(1000));
    call(18, {}, '/slow');
    for (let n = 0; n < 10; n++) {
      await tick(200);
      call(1, post, '/chat');
    }
    await tick(10_000);
    const leftAt = (start) => sent.filter(({ path }) => path.startsWith(start)).map(({ at }) => at);
    expect(leftAt('/chat')).toEqual(times(10, (n) => 200 * (n + 1)));
    expect(leftAt('/slow')).toEqual(times(18, (n) => 1000 * Math.floor(n / 6)));
  });

  test('two bursts keep their order', async () => {
    const { call, sent } = stubClient({ concurrency: 1 }, after(20));
    call(10, post);
    await tick(70);
    call(10, post);
    await tick(1000);
    expect(sent.map(({ path }) => path)).toEqual(times(20, (n) => `/n/${n}`));
  });

  test('long polls hold no call to their path', async () => {
    const { api, times } = stubClient({}, after(60_000));
    for (const count of [6, 1]) {
      for (let n = 0; n < count; n++) api(`${API}/rpc`, post);
      await tick(100);
    }
    expect(times().at(-1)).toBe(100);
    await tick(60_000);
  });

  test('calls that a wrapper makes together after an await are a burst too', async () => {
    const { call, sent } = stubClient({}, after(1000));
    times(20, () => Promise.resolve().then(() => call()));
    await tick(500);
    expect(sent).toHaveLength(6);
  });

  test('so are a dozen that come in a row from tasks of their own', async () => {
    const { call, sent } = stubClient({}, after(1000));
    times(30, () => setTimeout(call, 1));
    await tick(500);
    expect(sent).toHaveLength(11);
  });

  test('a lone call goes before a burst, even before its first calls', async () => {
    const { call, sent } = stubClient({ rate: { limit: 1, per: '1s' } });
    call(10);
    await tick(100);
    call(1, { priority: 'low' }, '/click');
    await tick(1000);
    expect(sent.map(({ path }) => path)).toEqual(['/n/0', '/click/10']);
  });

  test('calls made while offline cost nothing', async () => {
    const navigator = { onLine: false };
    vi.stubGlobal('navigator', navigator);
    onTestFinished(() => vi.unstubAllGlobals());
    const { call } = stubClient({ rate: { limit: 60, per: '1h' } }, () =>
      navigator.onLine ? reply() : sleep(400).then(() => Promise.reject(new TypeError('Failed to fetch'))),
    );
    const offline = call(100);
    await tick(10_000);
    expect(await Promise.all(offline)).toMatchObject(Array(100).fill({ name: 'TypeError' }));
    navigator.onLine = true;
    const online = call(60);
    await tick(1000);
    expect(await Promise.all(online)).toMatchObject(Array(60).fill({ status: 200 }));
  });

  test('after one good call, each bare 429 reaches its caller within about 10 s', async () => {
    const { api } = stubClient({}, (_, n) => reply(n === 1 ? 200 : 429));
    await api(`${API}/link`, post);
    for (let click = 0; click < 4; click++) {
      const madeAt = Date.now();
      const { status, tookMs } = await finish(
        api(`${API}/link`, post).then(({ status }) => ({ status, tookMs: Date.now() - madeAt })),
      );
      expect([status, tookMs <= 12_000]).toEqual([429, true]);
      await tick(2000);
    }
  });
});
