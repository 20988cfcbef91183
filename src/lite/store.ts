// The cache's entries in IndexedDB. Nothing here fails or hangs.

import { createStore, promisifyRequest } from 'idb-keyval';
import { sha256 } from '../common/sha256.js';
import { createWatchdog } from '../common/watchdog.js';
import { createJournal } from '../storage/journal.js';

export interface Entry {
  /** Missing in the first release, which stored only a 200. */
  status?: number;
  statusText: string;
  type: ResponseType;
  headers: [string, string][];
  chunks: Uint8Array<ArrayBuffer>[];
  receivedAt: number;
}

/** What is known of each entry without reading it. The first release stored no tags. */
type Listing = [key: string, bytes: number, expiresAt: number, tags?: string[]];

/** An entry to store, unless the count of drops has risen since it was looked for. */
type Addition = [listing: Listing, entry: Entry, drops: number, maxBytes: number];

export interface Store {
  /** Also gives the count of drops in all tabs. */
  read(key: string): Promise<[Entry | undefined, drops: number] | undefined>;
  drop(names: string[]): Promise<void>;
  change(addition: Addition): Promise<void>;
  /** The entries whose bodies are still arriving, by key. */
  arriving: Map<string, unknown>;
}

/** The keys of the listings, newest first, and of the count of drops. */
const LISTINGS = '';
const DROPS = 'drops';

async function readWithDrops<T>(store: IDBObjectStore, key: string): Promise<[T | undefined, drops: number]> {
  const [value, drops] = await Promise.all([key, DROPS].map((each) => promisifyRequest(store.get(each))));
  return [value, drops | 0];
}

export function openStore(name: string): Store {
  const databaseName = `limited-fetch-lite-v1:${name}`;
  const use = createStore(databaseName, 'responses');
  const journal = createJournal(databaseName);
  const arriving = new Map<string, unknown>();
  const watch = createWatchdog();
  /** Nobody waits for the database until an operation that hangs has ended. */
  let isHung = false;

  const safely = <T>(operation: () => Promise<T>): Promise<T | undefined> =>
    new Promise((resolve) => {
      const giveUp = (): void => resolve(undefined);
      if (isHung) return giveUp();
      const work = operation()
        .then(resolve, giveUp)
        .then(() => {
          isHung = false;
        });
      watch(work, () => {
        isHung = true;
        giveUp();
      });
    });

  /** Carries out the journal, and drops what has expired and the oldest past `maxBytes`. */
  async function changeIn(
    store: IDBObjectStore,
    [listing, entry, since, maxBytes = Infinity]: Partial<Addition>,
  ): Promise<void> {
    const [listings, drops] = await readWithDrops<Listing[]>(store, LISTINGS);
    const owed = journal.read();
    const kept = listing && since === drops && !owed.length ? [listing] : [];
    const [added] = kept;
    let bytes = added?.[1] ?? 0;
    try {
      for (const each of listings!) {
        // Without tags, nothing says which writes concern it. A write owes several.
        const [key, size, expiresAt, tags = owed[1] ? owed : [key.slice(0, 64), sha256('')]] = each;
        const isDropped = tags.some((tag) => owed.includes(tag)) || key === added?.[0];
        // Each change rewrites the listings, which must therefore stay short.
        const fits = bytes + size <= maxBytes && kept.length < 500;
        if (!isDropped && expiresAt > Date.now() && fits) {
          bytes += size;
          kept.push(each);
        } else store.delete(key);
      }
    } catch {
      // With no listings, or damaged ones, nothing says what is stored.
      store.clear();
    }
    if (added) store.put(entry, added[0]);
    if (owed.length) store.put(drops + owed.length, DROPS);
    store.put(kept, LISTINGS);
    await promisifyRequest(store.transaction);
    journal.remove(owed);
  }

  const change = (addition: Partial<Addition>): Promise<void> =>
    safely(async () => use('readwrite', (store) => changeIn(store, addition)));

  return {
    arriving,
    change,
    drop(names) {
      journal.add(names.map(sha256));
      return change([]);
    },
    read: (key) =>
      safely(async () => {
        // The first change is a sweep.
        if (journal.begin() || journal.read().length) change([]);
        await arriving.get(key);
        const found = await use('readonly', (store) => readWithDrops<Entry>(store, key));
        return journal.read().length ? undefined : found;
      }),
  };
}
