import { expect, onTestFinished, test, vi } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';
import { times } from '../support/simulation.js';

useFakeClock();

test.each(['beforeunload', 'pagehide'])('at %s, writes that no limit holds are sent', async (type) => {
  const page = new EventTarget();
  for (const name of ['addEventListener', 'removeEventListener']) vi.stubGlobal(name, page[name].bind(page));
  onTestFinished(() => vi.unstubAllGlobals());
  const { api, call, sent } = stubClient({ rate: { limit: 30, per: '1m' } }, () => sleep(1000).then(() => reply()));
  call(10);
  call(10, { method: 'POST', body: 'text' });
  for (let n = 0; n < 15; n++) api(`${API}/draft`, { method: 'PUT', body: `${n}` });
  await tick(200);
  page.dispatchEvent(new Event(type));
  await tick();
  const hurried = sent.slice(6);
  expect(hurried.map(({ request }) => request.method)).toEqual([...Array(10).fill('POST'), ...Array(14).fill('PUT')]);
  expect(hurried.every(({ init }) => init.keepalive)).toBe(true);
  expect(await Promise.all(hurried.slice(10).map(({ request }) => request.text()))).toEqual(times(14, String));
  await tick(120_000);
  expect(sent).toHaveLength(35);
});
