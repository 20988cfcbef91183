import { createStore, get, type UseStore, update } from 'idb-keyval';

export interface Arrival {
  tab: string;
  at: number;
  isRefused: boolean;
}

export const LIMIT = 5;
const WINDOW_MS = 1000;
const KEEP_MS = 300_000;
const LOG_KEY = 'arrivals';

/** The server's only state. It is in IndexedDB, so every tab counts against the same log, one at a time. */
const store: UseStore = createStore('sample-server', 'log');

export const readArrivals = async (): Promise<Arrival[]> => (await get<Arrival[]>(LOG_KEY, store)) ?? [];

export async function answer(tab: string): Promise<Response> {
  const at = Date.now();
  let isRefused = false;
  function count(log: Arrival[] = []): Arrival[] {
    const within = (ms: number): Arrival[] => log.filter((arrival) => Math.abs(at - arrival.at) < ms);
    isRefused = within(WINDOW_MS).filter((arrival) => !arrival.isRefused).length >= LIMIT;
    return [...within(KEEP_MS), { tab, at, isRefused }];
  }
  await update(LOG_KEY, count, store);
  return isRefused
    ? new Response(null, { status: 429, headers: { 'retry-after': '1' } })
    : new Response(null, { headers: { 'cache-control': 'no-store' } });
}
