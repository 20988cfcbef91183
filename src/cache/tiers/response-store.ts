import { attempt } from '../../common/attempt.js';
import { createEmitter } from '../../common/emitter.js';
import type { Channel, Receive } from '../../storage/channel.js';
import type { Database } from '../../storage/database.js';
import type { Entry } from '../entry.js';
import { joinMarks, LONGEST_COPY_MS, type Marks, markedAt, markFor } from './marks.js';
import { type CacheUsage, createMemoryResponses, type MemoryResponses } from './memory-responses.js';
import { covers, createOwedDrops } from './owed-drops.js';
import { type Change, changeEntries, MOST_SWEPT, readEntries } from './stored-responses.js';

export type { CacheUsage };

/** The cache's two tiers, kept in step across tabs. No method fails. An entry's `names` start with its key. */
export interface ResponseStore {
  /** Counts drops, so that a read can tell whether one overtook it. */
  generation: number;
  /** Counts the entries that other tabs have stored. */
  writes: number;
  memory: MemoryResponses;
  /** Reads the marks, and then sweeps what has expired. Gives a promise until it has the marks. */
  start(): Promise<void> | undefined;
  /** Answers at once when memory decides it, so that calls keep their order. */
  get(names: string[]): Entry | undefined | Promise<Entry | undefined>;
  /** Looks only in memory. */
  peek(key: string): Entry | undefined;
  set(entry: Entry, maxBytes: number, persist: boolean): Promise<void>;
  /** Drops the keys with this prefix, and has the browser check its own copies of them, in later visits too. */
  invalidate(prefix: string): Promise<void>;
  /** Tells every page of drops that are to come. The first to need an entry that they cover carries them out. */
  expect(drops: string[]): void;
  /** Drops entries here, in other tabs and from reads still in flight. */
  drop(drops: string[]): Promise<unknown>;
  /** Drops entries from this page only. */
  forget(...drops: string[]): void;
  wasInvalidated(names: string[], since: number): boolean;
  /** Calls back whenever this key is stored, in any tab. */
  watch(key: string, watcher: () => void): () => void;
  /** Notes that the browser's own cache may hold an answer under this prefix that must not be used unchecked. */
  mark(prefix: string, lifetimeMs: number, at?: number): Promise<unknown>;
  markedAt(key: string): number;
  usage(): Promise<CacheUsage>;
  receive: Receive;
}

export function createResponseStore(name: string, database: Database, channel: Channel): ResponseStore {
  const memoryBytes = 10_000_000;
  const rememberedInvalidations = 100;
  const memory = createMemoryResponses();
  const owed = createOwedDrops(name);
  const { on, emit } = createEmitter<Record<string, void>>();
  /** Keys that were used since the last change. */
  const used = new Set<string>();
  let invalidated: string[][] = [];
  let knownMarks: Marks = {};
  let hasStarted = false;
  let starting: Promise<void> | undefined;
  /** Lookups made together share one transaction. */
  const batch: string[][] = [];
  let batchEntries: Promise<(Entry | undefined)[]>;
  /** The change under way, and the one that waits for it. Drops that come meanwhile share that one. */
  let paying: Promise<unknown> | undefined;
  let nextPayment: Promise<unknown> | undefined;
  /** When its last entry was stored. Infinity while one is on its way. */
  let storedAt = -Infinity;

  function addMarks(...marks: Marks[]): void {
    knownMarks = joinMarks(knownMarks, ...marks);
  }

  function wasInvalidated(names: string[], since: number): boolean {
    const count = store.generation - since;
    return count > rememberedInvalidations || invalidated.slice(0, count).some((drops) => covers(drops, names));
  }

  /** Every change also carries out the drops that are owed. */
  async function save(change: Change = {}): Promise<Awaited<ReturnType<typeof changeEntries>> | undefined> {
    if (!database.isUp()) return;
    const usedKeys = [...used];
    used.clear();
    const { generation } = store;
    const drops = owed.all();
    const summary = await database.run('responses', 'readwrite', (responses) => {
      // A drop may have come before an operation is tried again.
      const isOutdated = change.entry && wasInvalidated(change.entry.names, generation);
      return changeEntries(responses, drops, usedKeys, isOutdated ? {} : change);
    });
    if (summary) owed.remove(drops);
    return summary;
  }

  function pay(): Promise<unknown> {
    nextPayment ??= Promise.resolve(paying).then(() => {
      nextPayment = undefined;
      paying = save();
      return paying;
    });
    return nextPayment;
  }

  async function load(all: string[][]): Promise<(Entry | undefined)[]> {
    const found = await database.run('responses', 'readonly', (responses) => readEntries(responses, all));
    const [marks, entries] = found ?? [[], []];
    addMarks(...marks);
    return entries;
  }

  async function read(names: string[]): Promise<Entry | undefined> {
    const key = names[0]!;
    const { generation } = store;
    owed.adopt(names);
    if (owed.has(names)) await pay();
    if (owed.has(names)) return;
    const index = batch.push(names) - 1;
    if (!index) batchEntries = Promise.resolve().then(() => load(batch.splice(0)));
    const entry = (await batchEntries)[index];
    if (!entry || memory.entries.has(key) || wasInvalidated(names, generation)) return memory.get(key);
    memory.set(key, entry, memoryBytes);
    used.add(key);
    return entry;
  }

  function peek(key: string): Entry | undefined {
    const entry = memory.get(key);
    const mostUsedKeys = 1000;
    if (entry && used.size < mostUsedKeys) used.add(key);
    return entry;
  }

  function forget(...drops: string[]): void {
    store.generation++;
    invalidated = [drops, ...invalidated].slice(0, rememberedInvalidations);
    memory.drop(drops);
  }

  function announce(drops: string[]): void {
    forget(...drops);
    channel.post(['dropped', drops.join('\n')]);
  }

  async function sweep(): Promise<void> {
    while ((await save())?.swept === MOST_SWEPT);
  }

  const store: ResponseStore = {
    generation: 0,
    writes: 0,
    memory,
    peek,
    forget,
    wasInvalidated,
    watch: on,
    start() {
      if (!hasStarted && channel.isOpen() && database.isUp()) {
        hasStarted = true;
        starting = load([]).then(() => {
          hasStarted = true;
          starting = undefined;
          sweep();
        });
      }
      return starting;
    },
    get: (names) => peek(names[0]!) ?? (database.isUp() ? read(names) : undefined),
    async set(entry, maxBytes, persist) {
      const key = entry.names[0]!;
      memory.set(key, entry, database.isUp() ? Math.min(maxBytes, memoryBytes) : maxBytes);
      if (persist) {
        owed.begin();
        storedAt = Infinity;
        await save({ entry, maxBytes });
        storedAt = performance.now();
        channel.post(['stored', key]);
      }
      emit(key);
    },
    async invalidate(prefix) {
      await Promise.all([store.drop([prefix]), store.mark(prefix, LONGEST_COPY_MS)]);
    },
    expect(drops) {
      owed.expect(drops);
      announce(drops);
    },
    drop(drops) {
      owed.add(drops);
      announce(drops);
      return pay();
    },
    mark(prefix, lifetimeMs, at) {
      const marks = markFor(prefix, lifetimeMs, at);
      addMarks(marks);
      channel.post(['marked', '', marks]);
      return save({ marks });
    },
    markedAt: (key) => markedAt(knownMarks, key),
    async usage() {
      const { entries, bytes } = (await save()) ?? memory.usage();
      return { entries, bytes };
    },
    receive(topic, key, value) {
      if (topic === 'restored') {
        forget('');
        hasStarted = false;
        starting = undefined;
      }
      if (topic === 'stored') {
        store.writes++;
        memory.remove(key);
        emit(key);
      }
      if (topic === 'marked') attempt(() => addMarks(value as Marks));
      if (topic === 'dropped') {
        const drops = key.split('\n');
        forget(...drops);
        /** Another tab's drop may have come before an entry that this page stored this recently. */
        const recentMs = 2000;
        if (performance.now() - storedAt > recentMs) return;
        owed.add(drops);
        pay();
      }
    },
  };
  return store;
}
