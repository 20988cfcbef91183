import { promisifyRequest, type UseStore } from 'idb-keyval';
import { type Entry, isEntry } from '../entry.js';
import { addMark } from './prefixes.js';

/** Kept beside each entry, so that eviction never reads a body. */
interface Label {
  key: string;
  size: number;
  usedAt: number;
  /** Named apart from the entry's `deadAt`, so that its index holds labels only. */
  sweepAt: number;
}

export interface Summary {
  bytes: number;
  entries: number;
  /** Prefixes of keys that the browser's own cache must not answer. */
  marks: string[];
}

export interface Change {
  put?: [key: string, entry: Entry, maxBytes: number];
  deletePrefix?: string;
  mark?: string;
  /** Keys that were used since the last change. */
  used?: string[];
}

const ENTRY = 'entry ';
const LABEL = 'label ';
const SUMMARY = 'summary';
const BATCH = 50;
const MOST_UNPROBED = 16;

const withPrefix = (prefix: string): IDBKeyRange => IDBKeyRange.bound(prefix, `${prefix}\uffff`);
const isLabel = (label: Label | undefined): label is Label => Number.isFinite(label?.size);
const isSummary = (summary: Summary | undefined): summary is Summary =>
  Number.isFinite(summary?.bytes) && Array.isArray(summary?.marks);

/** Reads the marks and these keys' entries. */
export function readEntries(keys: string[], use: UseStore): Promise<[string[], (Entry | undefined)[]]> {
  return use('readonly', async (store) => {
    const names = keys.map((key) => ENTRY + key);
    // A burst tends to go to one endpoint. If nothing of it is stored, one request shows that.
    const sorted = names.length > MOST_UNPROBED && [...names].sort();
    const mayHit = !sorted || (await promisifyRequest(store.getKey(IDBKeyRange.bound(sorted[0], sorted.at(-1)))));
    const reads = [SUMMARY, ...(mayHit ? names : [])].map((name) => promisifyRequest(store.get(name)));
    const [stored, ...found] = await Promise.all(reads);
    return [isSummary(stored) ? stored.marks : [], found.map((entry) => (isEntry(entry) ? entry : undefined))];
  });
}

/** Applies a change, sweeps dead entries and evicts the least recently used, in one transaction. */
export function changeEntries({ put, deletePrefix, mark, used = [] }: Change, use: UseStore): Promise<Summary> {
  return use('readwrite', async (store) => {
    const now = Date.now();
    const labelsIn = (source: IDBObjectStore | IDBIndex, range: IDBKeyRange | null, most?: number): Promise<Label[]> =>
      promisifyRequest(source.getAll(range, most));
    const [stored, ...found] = await Promise.all([
      promisifyRequest<Summary | undefined>(store.get(SUMMARY)),
      labelsIn(store.index('sweepAt'), IDBKeyRange.upperBound(now), 10 * BATCH),
      put ? labelsIn(store, IDBKeyRange.only(LABEL + put[0])) : [],
      deletePrefix === undefined ? [] : labelsIn(store, withPrefix(LABEL + deletePrefix)),
    ]);
    const summary = isSummary(stored) ? stored : { bytes: 0, entries: 0, marks: [] };
    const removed = new Set<string>();
    const remove = (label: Label): void => {
      if (!isLabel(label) || removed.has(label.key)) return;
      removed.add(label.key);
      summary.bytes -= label.size;
      summary.entries--;
      store.delete(LABEL + label.key);
      store.delete(ENTRY + label.key);
    };
    // Without a summary nothing stored is accounted for, so the cache starts again.
    if (summary !== stored || deletePrefix === '') {
      store.clear();
      summary.bytes = summary.entries = 0;
    } else found.flat().forEach(remove);

    for (const label of await Promise.all(used.map((key) => promisifyRequest<Label>(store.get(LABEL + key))))) {
      if (isLabel(label)) store.put({ ...label, usedAt: now }, LABEL + label.key);
    }
    if (put) {
      const [key, entry, maxBytes] = put;
      for (let before = Infinity; summary.bytes + entry.size > maxBytes && summary.bytes < before; ) {
        before = summary.bytes;
        for (const label of await labelsIn(store.index('usedAt'), null, BATCH)) {
          if (summary.bytes + entry.size > maxBytes) remove(label);
        }
      }
      store.put(entry, ENTRY + key);
      store.put({ key, size: entry.size, usedAt: now, sweepAt: entry.deadAt }, LABEL + key);
      summary.bytes += entry.size;
      summary.entries++;
    }
    if (mark !== undefined) summary.marks = addMark(summary.marks, mark);
    store.put(summary, SUMMARY);
    store.transaction.commit?.();
    await promisifyRequest(store.transaction);
    return summary;
  });
}
