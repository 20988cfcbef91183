import { promisifyRequest } from 'idb-keyval';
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
  /** An entry to store, and the size that the cache may have with it. */
  entry?: Entry;
  maxBytes?: number;
  marks?: Marks;
}

// The names that released versions stored.
const ENTRY = 'entry ';
const METADATA = 'label ';
const SUMMARY = 'summary';

export const MOST_SWEPT = 500;

function isSummary(stored: unknown): boolean {
  const hashedMarks = optional(mapOf({ at: 0, until: 0, origin: '' }));
  return isLike({ bytes: 0, entries: 0, hashedMarks, droppedAt: optional(mapOf(0)), marks: optional(['']) }, stored);
}

const marksOf = ({ hashedMarks = {}, marks = [] }: StoredSummary): Marks[] => [
  hashedMarks,
  ...marks.map((prefix) => markFor(prefix, LONGEST_COPY_MS, 0)),
];

/** Reads the marks, and the entries with these names. */
export async function readEntries(store: IDBObjectStore, all: string[][]): Promise<[Marks[], (Entry | undefined)[]]> {
  const reads = [SUMMARY, ...all.map(([key]) => ENTRY + key)].map((name) => promisifyRequest(store.get(name)));
  const [stored, ...found] = await Promise.all(reads);
  if (!isSummary(stored)) return [[], []];
  const entries = all.map((names, index) => {
    const entry = found[index];
    const isLive = isEntry(entry) && !names.some((name) => stored.droppedAt?.[name] >= entry.receivedAt);
    return isLive ? { ...entry, names } : undefined;
  });
  return [marksOf(stored), entries];
}

/** Applies drops and a change, notes which keys were used, sweeps dead entries and evicts the least recently used. */
export async function changeEntries(
  store: IDBObjectStore,
  drops: Drop[],
  used: string[],
  { entry, maxBytes, marks = {} }: Change,
): Promise<Summary & { swept: number }> {
  const now = Date.now();
  /** The starts of the keys that the drops cover. */
  const prefixes = drops.flatMap(([drop]) => {
    const [kind, path] = drop.split(' ');
    return kind === 'path' ? [' ', '?', '/ ', '/?'].map((end) => path + end) : [drop];
  });
  const dropsAll = prefixes.includes('');
  const metadataIn = (
    source: IDBObjectStore | IDBIndex,
    range: IDBKeyRange | string | null,
    most?: number,
  ): Promise<Metadata[]> => promisifyRequest(source.getAll(range, most));
  const [stored, ...found] = await Promise.all([
    promisifyRequest<StoredSummary | undefined>(store.get(SUMMARY)),
    metadataIn(store.index('sweepAt'), IDBKeyRange.upperBound(now), MOST_SWEPT),
    entry ? metadataIn(store, METADATA + entry.names[0]) : [],
    ...(dropsAll ? [] : prefixes).map((prefix) => metadataIn(store, withPrefix(METADATA + prefix))),
  ]);
  const summary: StoredSummary = isSummary(stored) ? stored! : { bytes: 0, entries: 0 };
  let { bytes, entries } = summary;
  const isMetadata = (stored: unknown): boolean => isLike({ key: '', size: 0, usedAt: 0 }, stored);
  const removed = new Set<string>();
  const remove = (metadata: Metadata): void => {
    if (!isMetadata(metadata) || removed.has(metadata.key)) return;
    removed.add(metadata.key);
    bytes -= metadata.size;
    entries--;
    store.delete(METADATA + metadata.key);
    store.delete(ENTRY + metadata.key);
  };
  // With damaged accounts, nothing says what is stored, so the cache starts again.
  if (summary !== stored || !found.flat().every(isMetadata) || dropsAll) {
    store.clear();
    bytes = entries = 0;
  } else found.flat().forEach(remove);

  for (const metadata of await Promise.all(used.map((key) => promisifyRequest<Metadata>(store.get(METADATA + key))))) {
    if (isMetadata(metadata)) store.put({ ...metadata, usedAt: now }, METADATA + metadata.key);
  }
  if (entry) {
    const key = entry.names[0];
    const lacksRoom = (): boolean => bytes + entry.size > maxBytes!;
    for (let before = Infinity; lacksRoom() && bytes < before; ) {
      before = bytes;
      const batchSize = 50;
      for (const metadata of await metadataIn(store.index('usedAt'), null, batchSize)) {
        if (lacksRoom()) remove(metadata);
      }
    }
    store.put(entry, ENTRY + key);
    store.put({ key, size: entry.size, usedAt: now, sweepAt: entry.deadAt }, METADATA + key);
    bytes += entry.size;
    entries++;
  }
  const hashedMarks = joinMarks(...marksOf(summary), marks);
  const stamps = drops.filter(([drop]) => drop.startsWith('anonymous'));
  const droppedAt = entries ? { ...summary.droppedAt, ...Object.fromEntries(stamps) } : {};
  store.put({ bytes, entries, hashedMarks, droppedAt }, SUMMARY);
  store.transaction.commit?.();
  await promisifyRequest(store.transaction);
  return { bytes, entries, swept: found[0]!.length };
}
