import { promisifyRequest, type UseStore } from 'idb-keyval';
import { isLike, mapOf, optional } from '../../common/shape.js';
import { withPrefix } from '../../storage/database.js';
import { type Entry, isEntry } from '../entry.js';
import { joinMarks, LONGEST_COPY_MS, type Marks, markFor } from './marks.js';
import type { Drop } from './owed-drops.js';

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
  /** When an origin's anonymous entries were last dropped. Their keys do not tell them from the others. */
  droppedAt?: Record<string, number>;
  /** The prefixes that an older release marked, in clear. The next change hashes them. */
  marks?: string[];
}

export interface Change {
  put?: [entry: Entry, maxBytes: number] | undefined;
  drops?: Drop[];
  marks?: Marks;
  /** Keys that were used since the last change. */
  used?: string[];
}

// The names that released versions stored.
const ENTRY = 'entry ';
const METADATA = 'label ';
const SUMMARY = 'summary';

const BATCH = 50;
export const MOST_SWEPT = 500;

const isMetadata = (stored: unknown): boolean => isLike({ key: '', size: 0, usedAt: 0 }, stored);

function isSummary(stored: unknown): boolean {
  const hashedMarks = optional(mapOf({ at: 0, until: 0, origin: '' }));
  return isLike({ bytes: 0, entries: 0, hashedMarks, droppedAt: optional(mapOf(0)), marks: optional(['']) }, stored);
}

const marksOf = ({ hashedMarks = {}, marks = [] }: StoredSummary): Marks[] => [
  hashedMarks,
  ...marks.map((prefix) => markFor(prefix, LONGEST_COPY_MS, 0)),
];

/** Reads the marks, and the entries with these names. */
export function readEntries(all: string[][], use: UseStore): Promise<[Marks[], (Entry | undefined)[]]> {
  return use('readonly', async (store) => {
    const reads = [SUMMARY, ...all.map(([key]) => ENTRY + key)].map((name) => promisifyRequest(store.get(name)));
    const [stored, ...found] = await Promise.all(reads);
    if (!isSummary(stored)) return [[], []];
    const entries = all.map((names, index) => {
      const entry = found[index];
      const isLive = isEntry(entry) && !names.some((name) => stored.droppedAt?.[name] >= entry.receivedAt);
      return isLive ? { ...entry, names } : undefined;
    });
    return [marksOf(stored), entries];
  });
}

/** The starts of the keys that a drop covers. */
function prefixesOf(drop: string): string[] {
  const [kind, path] = drop.split(' ');
  return kind === 'path' ? [' ', '?', '/ ', '/?'].map((end) => path + end) : [drop];
}

/** Applies a change, sweeps dead entries and evicts the least recently used, in one transaction. */
export function changeEntries(
  { put, drops = [], marks = {}, used = [] }: Change,
  use: UseStore,
): Promise<Summary & { swept: number }> {
  return use('readwrite', async (store) => {
    const now = Date.now();
    const prefixes = drops.flatMap(([drop]) => prefixesOf(drop));
    const dropsAll = prefixes.includes('');
    const metadataIn = (
      source: IDBObjectStore | IDBIndex,
      range: IDBKeyRange | null,
      most?: number,
    ): Promise<Metadata[]> => promisifyRequest(source.getAll(range, most));
    const [stored, ...found] = await Promise.all([
      promisifyRequest<StoredSummary | undefined>(store.get(SUMMARY)),
      metadataIn(store.index('sweepAt'), IDBKeyRange.upperBound(now), MOST_SWEPT),
      put ? metadataIn(store, IDBKeyRange.only(METADATA + put[0].names[0])) : [],
      ...(dropsAll ? [] : prefixes).map((prefix) => metadataIn(store, withPrefix(METADATA + prefix))),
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
    if (summary !== stored || !found.flat().every(isMetadata) || dropsAll) {
      store.clear();
      summary.bytes = summary.entries = 0;
    } else found.flat().forEach(remove);

    for (const metadata of await Promise.all(
      used.map((key) => promisifyRequest<Metadata>(store.get(METADATA + key))),
    )) {
      if (isMetadata(metadata)) store.put({ ...metadata, usedAt: now }, METADATA + metadata.key);
    }
    if (put) {
      const [entry, maxBytes] = put;
      const key = entry.names[0];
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
    const stamps = drops.filter(([drop]) => drop.startsWith('anonymous'));
    const droppedAt = summary.entries ? { ...summary.droppedAt, ...Object.fromEntries(stamps) } : {};
    store.put({ bytes: summary.bytes, entries: summary.entries, hashedMarks, droppedAt }, SUMMARY);
    store.transaction.commit?.();
    await promisifyRequest(store.transaction);
    return { ...summary, swept: found[0]!.length };
  });
}
