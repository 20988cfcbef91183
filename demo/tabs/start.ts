import { createLimitedFetch } from 'limited-fetch';
import { byId } from '../views/dom.js';
import { showArrivals } from '../views/tabs.js';
import { answer, LIMIT, readArrivals } from './server.js';

/** The channel says only when to start and when to redraw. Keeping the limit is left to the library. */
type Message = { kind: 'start'; at: number } | { kind: 'arrival' };

const CALLS_PER_TAB = 15;

export function startTabs(isSecondTab: boolean): void {
  const tab = Math.random().toString(36).slice(2);
  const channel = new BroadcastChannel('tabs-demo');
  const client = createLimitedFetch({ name: 'tabs-demo', rate: { limit: LIMIT, per: '1s' }, fetch: serve });
  let round: { startedAt: number; controller: AbortController } | undefined;

  async function serve(): Promise<Response> {
    const response = await answer(tab);
    tellEveryTab({ kind: 'arrival' });
    return response;
  }

  async function redraw(): Promise<void> {
    if (!round) return;
    const arrivals = await readArrivals();
    const { startedAt } = round;
    showArrivals(
      arrivals.filter(({ at }) => at >= startedAt),
      tab,
      CALLS_PER_TAB,
    );
  }

  async function sendCalls(startedAt: number): Promise<void> {
    round?.controller.abort();
    round = { startedAt, controller: new AbortController() };
    const { signal } = round.controller;
    // Each tab has its own URLs, or the library would merge the two tabs' calls.
    const urls = Array.from({ length: CALLS_PER_TAB }, (_, index) => `https://tabs.example/items/${index}?tab=${tab}`);
    try {
      await Promise.all(urls.map((url) => client(url, { signal })));
    } catch {
      if (!signal.aborted) byId('tabs-verdict').textContent = 'The sample server needs IndexedDB, which failed here.';
    }
  }

  function obey(message: Message): void {
    void (message.kind === 'start' ? sendCalls(message.at) : redraw());
  }

  function tellEveryTab(message: Message): void {
    channel.postMessage(message);
    obey(message);
  }

  const startRound = (): void => tellEveryTab({ kind: 'start', at: Date.now() });
  channel.addEventListener('message', ({ data }: MessageEvent<Message>) => obey(data));
  byId('tabs-run').addEventListener('click', startRound);
  if (isSecondTab) startRound();
}
