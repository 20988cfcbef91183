import { Window } from 'happy-dom';
import { createLimitedFetch } from 'limited-fetch';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../support/servers.js';

const window = new Window();
vi.stubGlobal('window', window).stubGlobal('document', window.document).stubGlobal('navigator', window.navigator);
// These look for a window as they load.
const { createElement } = await import('react');
const { createRoot } = await import('react-dom/client');
const { default: useSWR, mutate } = await import('swr');

test.each([
  ['native fetch', fetch],
  ['a client', createLimitedFetch({ name: 'swr' })],
])("SWR's mutate shows a deletion while the first read is still on its way, through %s", async (_, api) => {
  let rows = 'one two';
  let answerFirst;
  const server = await startServer(({ method }, response) => {
    if (method === 'DELETE') rows = 'two';
    const seen = rows;
    if (server.arrivals.length > 1) response.end(seen);
    else answerFirst = () => response.end(seen);
  });
  onTestFinished(server.close);
  const key = `${server.url}/rows`;
  async function fetcher(url) {
    const call = api(url);
    // The first read is answered only once the second has been made.
    answerFirst?.();
    return (await call).text();
  }
  const Rows = () => useSWR(key, fetcher).data;
  const element = document.createElement('p');
  const root = createRoot(element);
  onTestFinished(() => root.unmount());
  root.render(createElement(Rows));
  await expect.poll(() => server.arrivals.length, { interval: 5 }).toBe(1);
  await api(`${key}/1`, { method: 'DELETE' });
  await mutate(key);
  await expect.poll(() => element.textContent).toBe('two');
});
