import { promisifyRequest, type UseStore } from 'idb-keyval';
import { isLike, mapOf, optional } from '../../common/shape.js';
import { withPrefix } from '../../storage/database.js';
import { type Entry, isEntry } from '../entry.js';
import { joinMarks, LONGEST_COPY_MS, type Marks, markFor } from './marks.js';

/** Kept beside each entry, so that eviction never reads a body. */
interface Metadata {
  key: string;
  size: number;
  usedAt: number;
  /** Named apart from the entry's `deadAt`, so that its index holds no entry. */
  sweepAt: number;
}

export interface Summary {
  bytes: number;
  entries: number;
}

interface StoredSummary extends Summary {
  hashedMarks?: Marks;
  /** The prefixes that an older release marked, in clear. The next change hashes them. */
  marks?: string[];
}

export interface Change {
  put?: [key: string, entry: Entry, maxBytes: number];
  deletePrefix?: string;
  marks?: Marks;
  /** Keys that were used since the last change. */
  used?: string[];
}

// The names that released versions stored.
const ENTRY = 'entry ';
const METADATA = 'label ';
const SUMMARY = 'summary';

const BATCH = 50;

const isMetadata = (stored: unknown): boolean => isLike({ key: '', size: 0, usedAt: 0 }, stored);

function isSummary(stored: unknown): boolean {
  const hashedMarks = optional(mapOf({ at: 0, until: 0, origin: '' }));
  return isLike({ bytes: 0, entries: 0, hashedMarks, marks: optional(['']) }, stored);
}

const marksOf = ({ hashedMarks = {}, marks = [] }: StoredSummary): Marks[] => [
  hashedMarks,
  ...marks.map((prefix) => markFor(prefix, LONGEST_COPY_MS, 0)),
];

/** Reads the marks and these keys' entries. */
export function readEntries(keys: string[], use: UseStore): Promise<[Marks[], (Entry | undefined)[]]> {
  return use('readonly', async (store) => {
    const reads = [SUMMARY, ...keys.map((key) => ENTRY + key)].map((name) => promisifyRequest(store.get(name)));
    const [stored, ...found] = await Promise.all(reads);
    return [isSummary(stored) ? marksOf(stored) : [], found.map((entry) => (isEntry(entry) ? entry : undefined))];
  });
}

/** The keys of all the stored entries. */
export async function readKeys(use: UseStore): Promise<string[]> {
  const names = await use('readonly', (store) => promisifyRequest(store.getAllKeys(withPrefix(METADATA))));
  return names.map((name) => `${name}`.slice(METADATA.length));
}

/** Applies a change, sweeps dead entries and evicts the least recently used, in one transaction. */
export function changeEntries({ put, deletePrefix, marks = {}, used = [] }: Change, use: UseStore): Promise<Summary> {
  return use('readwrite', async (store) => {
    const now = Date.now();
    const metadataIn = (
      source: IDBObjectStore | IDBIndex,
      range: IDBKeyRange | null,
      most?: number,
    ): Promise<Metadata[]> => promisifyRequest(source.getAll(range, most));
    const [stored, ...found] = await Promise.all([
      promisifyRequest<StoredSummary | undefined>(store.get(SUMMARY)),
      metadataIn(store.index('sweepAt'), IDBKeyRange.upperBound(now), 10 * BATCH),
      put ? metadataIn(store, IDBKeyRange.only(METADATA + put[0])) : [],
      deletePrefix === undefined ? [] : metadataIn(store, withPrefix(METADATA + deletePrefix)),
    ]);
    const summary: StoredSummary = isSummary(stored) ? stored! : { bytes: 0, entries: 0 };
    const removed = new Set<string>();
    const remove = (metadata: Metadata): void => {
      if (!isMetadata(metadata) || removed.has(metadata.key)) return;
      removed.add(metadata.key);
      summary.bytes -= metadata.size;
      summary.entries--;
      store.delete(METADATA + metadata.key);
      store.delete(ENTRY + metadata.key);
    };
    // With damaged accounts, nothing says what is stored, so the cache starts again.
    if (summary !== stored || !found.flat().every(isMetadata) || deletePrefix === '') {
      store.clear();
      summary.bytes = summary.entries = 0;
    } else found.flat().forEach(remove);

    for (const metadata of await Promise.all(
      used.map((key) => promisifyRequest<Metadata>(store.get(METADATA + key))),
    )) {
      if (isMetadata(metadata)) store.put({ ...metadata, usedAt: now }, METADATA + metadata.key);
    }
    if (put) {
      const [key, entry, maxBytes] = put;
      const lacksRoom = (): boolean => summary.bytes + entry.size > maxBytes;
      for (let before = Infinity; lacksRoom() && summary.bytes < before; ) {
        before = summary.bytes;
        for (const metadata of await metadataIn(store.index('usedAt'), null, BATCH)) {
          if (lacksRoom()) remove(metadata);
        }
      }
      store.put(entry, ENTRY + key);
      store.put({ key, size: entry.size, usedAt: now, sweepAt: entry.deadAt }, METADATA + key);
      summary.bytes += entry.size;
      summary.entries++;
    }
    const hashedMarks = joinMarks(...marksOf(summary), marks);
    store.put({ bytes: summary.bytes, entries: summary.entries, hashedMarks }, SUMMARY);
    store.transaction.commit?.();
    await promisifyRequest(store.transaction);
    return summary;
  });
}
