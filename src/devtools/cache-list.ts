import { promisifyRequest } from 'idb-keyval';
import type { Entry } from '../cache/entry.js';
import { lifetimesOf } from '../cache/freshness.js';
import type { CacheUsage } from '../cache/tiers/response-store.js';
import { readEntries } from '../cache/tiers/stored-responses.js';
import type { Settings } from '../call/options.js';
import type { Internals } from '../client/internals.js';
import { settingsFor } from '../common/origins.js';
import { createDatabase, type Database } from '../storage/database.js';
import { showPath } from './urls.js';

const MOST_ENTRIES = 50;

/** Times are epoch milliseconds. */
export interface EntryRecord {
  host: string;
  path: string;
  status: number;
  bytes: number;
  receivedAt: number;
  freshUntil: number;
  keptUntil: number;
}

/** A connection stays open, so panels share one for each name. */
const databases = new Map<string, Database>();

function databaseNamed(name: string): Database {
  if (!databases.has(name))
    databases.set(
      name,
      createDatabase(`limited-fetch:${name}`, () => {}),
    );
  return databases.get(name)!;
}

/** A call's own `ttl` is not stored. It shows in an entry that is kept for another time than the settings give. */
function freshMsOf(entry: Entry, settings: Settings): number {
  const lifetimesUnder = (overrides: Settings): [freshMs: number, staleMs: number] => {
    const { freshMs, staleWhileRevalidate, staleIfError } = lifetimesOf(entry, new Headers(entry.headers), overrides);
    return [freshMs, Math.max(staleWhileRevalidate, staleIfError)];
  };
  const usefulMs = entry.deadAt - entry.receivedAt;
  const [freshMs, staleMs] = lifetimesUnder(settings);
  return usefulMs === Math.max(0, freshMs + staleMs) ? freshMs : usefulMs - lifetimesUnder({ ...settings, ttl: 0 })[1];
}

/** The keys of the entries that were used last, each with a value that changes when the entry is replaced. */
async function latestKeys(store: IDBObjectStore): Promise<[key: string, version: number][]> {
  const found: [string, number][] = [];
  const request = store.index('usedAt').openCursor(null, 'prev');
  for (let cursor = await promisifyRequest(request); cursor; cursor = await promisifyRequest(request)) {
    if (found.push([cursor.value.key, cursor.value.sweepAt]) === MOST_ENTRIES) break;
    cursor.continue();
  }
  return found;
}

/** The entries of a client's cache that were used last. It keeps no header and no body. */
export class CacheList {
  usage: CacheUsage = { entries: 0, bytes: 0 };
  #records = new Map<string, EntryRecord>();
  #generation = -1;
  readonly #internals: Internals;
  readonly #onUrl: (url: URL) => void;

  constructor(internals: Internals, onUrl: (url: URL) => void) {
    this.#internals = internals;
    this.#onUrl = onUrl;
  }

  /** The newest first. */
  get records(): EntryRecord[] {
    return [...this.#records.values()].sort((a, b) => b.receivedAt - a.receivedAt);
  }

  async refresh(): Promise<void> {
    const { responses, settings } = this.#internals;
    const { generation } = responses;
    const database = databaseNamed(settings().name);
    const stored = database.isUp()
      ? await database.run('responses', 'readonly', (store) => this.#readStored(store))
      : undefined;
    const records = stored ?? new Map<string, EntryRecord>();
    // Some entries never go to disk.
    for (const [key, entry] of [...responses.memory.entries].slice(-MOST_ENTRIES).reverse()) {
      if (records.size >= MOST_ENTRIES || records.has(key)) continue;
      const known = this.#records.get(key);
      records.set(key, known?.receivedAt === entry.receivedAt ? known : this.#describe(key, entry));
    }
    const isSame =
      records.size === this.#records.size && [...records].every(([key, record]) => this.#records.get(key) === record);
    // Asking for the usage takes a write transaction.
    if (!isSame || generation !== this.#generation) this.usage = await responses.usage();
    this.#records = records;
    this.#generation = generation;
  }

  /** Reading an entry reads its body too, so each is read once. */
  async #readStored(store: IDBObjectStore): Promise<Map<string, EntryRecord>> {
    const records = new Map<string, EntryRecord>();
    const unread: string[] = [];
    for (const [key, keptUntil] of await latestKeys(store)) {
      const known = this.#records.get(key);
      if (known?.keptUntil === keptUntil) records.set(key, known);
      else unread.push(key);
    }
    const [, entries] = await readEntries(
      store,
      unread.map((key) => [key]),
    );
    unread.forEach((key, index) => {
      if (entries[index]) records.set(key, this.#describe(key, entries[index]));
    });
    return records;
  }

  #describe(key: string, entry: Entry): EntryRecord {
    const url = new URL(key.slice(0, key.lastIndexOf(' ')));
    const { status, size, receivedAt, deadAt } = entry;
    const freshMs = freshMsOf(entry, settingsFor(this.#internals.settings(), url.origin));
    this.#onUrl(url);
    const times = { receivedAt, freshUntil: receivedAt + freshMs, keptUntil: deadAt };
    return { host: url.host, path: showPath(url), status, bytes: size, ...times };
  }
}
