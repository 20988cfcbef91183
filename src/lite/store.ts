// The cache's entries in IndexedDB. Nothing here fails or hangs.

import { createStore, promisifyRequest } from 'idb-keyval';
import { createWatchdog } from '../common/watchdog.js';

export interface Entry {
  /** Missing in the first release, which stored only a 200. */
  status?: number;
  statusText: string;
  type: ResponseType;
  headers: [string, string][];
  chunks: Uint8Array<ArrayBuffer>[];
  receivedAt: number;
}

/** What is known of each entry without reading it. */
type Listing = [key: string, bytes: number, expiresAt: number];

export interface Store {
  read(key: string): Promise<Entry | undefined>;
  /** Drops the keys with this prefix, all that has expired, and the oldest past `maxBytes`. An entry that is added has the prefix as its key. */
  change(prefix: string, maxBytes?: number, added?: [Listing, Entry]): Promise<void>;
  /** The entries whose bodies are still arriving, by key. */
  arriving: Map<string, unknown>;
  /** Rises whenever an answer that is on its way may be out of date. */
  drops: number;
}

/** Each change rewrites the listings, which must therefore stay short. */
const MOST_ENTRIES = 500;
/** The key of the listings, newest first. */
const LISTINGS = '';

export function openStore(name: string): Store {
  const use = createStore(`limited-fetch-lite-v1:${name}`, 'responses');
  const arriving = new Map<string, unknown>();

  const watch = createWatchdog();
  /** Nobody waits for the database until an operation that hangs has ended. */
  let isHung = false;

  const safely = <T>(work: Promise<T>): Promise<T | undefined> =>
    new Promise((resolve) => {
      const giveUp = (): void => resolve(undefined);
      work.then(resolve, giveUp).then(() => {
        isHung = false;
      });
      if (isHung) giveUp();
      watch(work, () => {
        isHung = true;
        giveUp();
      });
    });

  async function changeIn(
    store: IDBObjectStore,
    prefix: string,
    maxBytes: number,
    added?: [Listing, Entry],
  ): Promise<void> {
    const kept: Listing[] = added ? [added[0]] : [];
    let bytes = added?.[0][1] ?? 0;
    const listings: Listing[] = await promisifyRequest(store.get(LISTINGS));
    try {
      for (const listing of listings) {
        const [key, size, expiresAt] = listing;
        if (
          !key.startsWith(prefix) &&
          expiresAt > Date.now() &&
          bytes + size <= maxBytes &&
          kept.length < MOST_ENTRIES
        ) {
          bytes += size;
          kept.push(listing);
        } else store.delete(key);
      }
    } catch {
      // With no listings, or damaged ones, nothing says what is stored.
      store.clear();
    }
    if (added) store.put(added[1], prefix);
    store.put(kept, LISTINGS);
    await promisifyRequest(store.transaction);
  }

  return {
    arriving,
    drops: 0,
    async read(key) {
      if (isHung) return;
      const read = (): Promise<Entry> => use('readonly', (store) => promisifyRequest(store.get(key)));
      return safely(Promise.resolve(arriving.get(key)).then(read));
    },
    async change(prefix, maxBytes = Infinity, added) {
      // A drop waits its turn however long that takes, but bodies must not pile up.
      if (isHung && added) return;
      await safely((async () => use('readwrite', (store) => changeIn(store, prefix, maxBytes, added)))());
    },
  };
}
