import type { Client } from '../client/create-client.js';
import { type Internals, internalsOf } from '../client/internals.js';
import { CacheList } from './cache-list.js';
import { CallLog, type CallRecord } from './call-log.js';
import { OriginList } from './origin-list.js';
import { RouteNames } from './route-names.js';
import { part, type View, view } from './views/dom.js';
import { entriesView } from './views/entries.js';
import { originView } from './views/origins.js';
import { waterfall } from './views/waterfall.js';

const LABELS = { reset: 'Reset limits', 'clear-calls': 'Clear calls', 'clear-cache': 'Clear the cache' };

export type Action = keyof typeof LABELS;

function section(title: string, action: Action, ...content: (View | false)[]): View {
  const button = view('button', { type: 'button', 'data-action': action }, LABELS[action]);
  return part('div.section', part('div.spread', part('h3', title), button), ...content);
}

/** All that the panel knows about one client, and what its buttons do. */
export class Panel {
  filter = '';
  readonly #client: Client;
  readonly #internals: Internals;
  readonly #names = new RouteNames();
  readonly #origins: OriginList;
  readonly #calls: CallLog;
  readonly #cache: CacheList;
  readonly #openedCalls = new WeakSet<CallRecord>();
  #message = '';
  #reading: Promise<unknown> = Promise.resolve();

  constructor(client: Client) {
    this.#client = client;
    this.#internals = internalsOf(client);
    this.#origins = new OriginList(this.#internals.budgets);
    this.#cache = new CacheList(this.#internals, (url) => this.#names.learn(url));
    this.#calls = new CallLog(client, (url) => {
      this.#message = '';
      this.#names.learn(url);
      this.#origins.add(url.origin);
    });
  }

  /** Reads what raises no event: the cache, and other tabs' origins. It never rejects. */
  readStores(): Promise<unknown> {
    this.#reading = this.#reading.then(() => Promise.allSettled([this.#cache.refresh(), this.#origins.addStored()]));
    return this.#reading;
  }

  async act(action: Action): Promise<void> {
    if (action === 'clear-calls') this.#calls.clear();
    else await (action === 'reset' ? this.#client.reset() : this.#client.cache.clear());
    await this.readStores();
    this.#message = { reset: 'Limits reset.', 'clear-calls': 'Calls cleared.', 'clear-cache': 'Cache cleared.' }[
      action
    ];
  }

  toggleCall(id: number): void {
    const call = this.#calls.records.get(id);
    if (call && !this.#openedCalls.delete(call)) this.#openedCalls.add(call);
  }

  stop(): void {
    this.#calls.stop();
    this.#origins.stop();
  }

  #totals(): View {
    const schedulers = [...this.#internals.origins.schedulers.values()];
    const { sent, cached, refused } = this.#calls.totals;
    const totals: [name: string, label: string, count: number][] = [
      ['queued', 'Queued', schedulers.reduce((sum, { queue }) => sum + queue.size, 0)],
      ['running', 'In flight', schedulers.reduce((sum, { owner }) => sum + owner.running, 0)],
      ['sent', 'Sent', sent],
      ['cached', 'From cache', cached],
      ['refused', 'Refused', refused],
    ];
    return part(
      'dl.totals',
      ...totals.map(([name, label, count]) => part('div', part('dt', label), view('dd', { id: name }, `${count}`))),
    );
  }

  view(): View[] {
    const origins = this.#origins.all.map((origin) => originView(origin, this.#internals, this.#names));
    const limits = origins.length
      ? part('ul', ...origins)
      : part('p.empty', 'No limits seen yet. They show here when a server reports one or refuses a call.');
    return [
      this.#totals(),
      section('Limits', 'reset', limits),
      section('Calls', 'clear-calls', ...waterfall([...this.#calls.records.values()], this.filter, this.#openedCalls)),
      section('Cache', 'clear-cache', ...entriesView(this.#cache)),
      view('p.message', { role: 'status' }, this.#message),
    ];
  }
}
