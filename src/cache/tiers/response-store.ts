import { createEmitter } from '../../common/emitter.js';
import type { Channel } from '../../storage/channel.js';
import type { Database } from '../../storage/database.js';
import type { Entry } from '../entry.js';
import { joinMarks, LONGEST_COPY_MS, type Marks, markedAt, markFor } from './marks.js';
import { MemoryResponses } from './memory-responses.js';
import { covers, OwedDrops } from './owed-drops.js';
import { type Change, changeEntries, MOST_SWEPT, readEntries } from './stored-responses.js';

const MEMORY_BYTES = 10_000_000;
const REMEMBERED_INVALIDATIONS = 100;
const MOST_USED_KEYS = 1000;

/** Another tab's drop may have come before an entry that this page stored this recently. */
const RECENT_MS = 2000;

/** How many responses are cached, and their size. */
export interface CacheUsage {
  entries: number;
  bytes: number;
}

/** The cache's two tiers, kept in step across tabs. No method fails. An entry's `names` start with its key. */
export class ResponseStore {
  /** Counts drops, so that a read can tell whether one overtook it. */
  generation = 0;
  /** Counts the entries that other tabs have stored. */
  writes = 0;
  readonly memory = new MemoryResponses();
  readonly #database: Database;
  readonly #channel: Channel;
  readonly #owed: OwedDrops;
  readonly #used = new Set<string>();
  #invalidated: string[][] = [];
  #marks: Marks = {};
  #starting: Promise<void> | 'done' | undefined;
  #batch: { all: string[][]; entries: Promise<(Entry | undefined)[]> } | undefined;
  /** The change under way, and the one that waits for it. Drops that come meanwhile share that one. */
  #paying: Promise<unknown> | undefined;
  #nextPayment: Promise<unknown> | undefined;
  /** When its last entry was stored. Infinity while one is on its way. */
  #storedAt = -Infinity;
  readonly #stored = createEmitter<Record<string, undefined>>();

  constructor(name: string, database: Database, channel: Channel) {
    this.#database = database;
    this.#channel = channel;
    this.#owed = new OwedDrops(name);
  }

  /** Reads the marks, and then sweeps what has expired. Gives a promise until it has the marks. */
  start(): Promise<void> | undefined {
    if (!this.#starting && this.#channel.isOpen() && this.#database.isUp()) {
      this.#starting = this.#readEntries([]).then(() => {
        this.#starting = 'done';
        this.#sweep();
      });
    }
    return this.#starting === 'done' ? undefined : this.#starting;
  }

  async #sweep(): Promise<void> {
    while ((await this.#change({}))?.swept === MOST_SWEPT);
  }

  /** For when this page has missed messages. */
  restart(): void {
    this.forget('');
    this.#starting = undefined;
  }

  /** Answers at once when memory decides it, so that calls keep their order. */
  get(names: string[]): Entry | undefined | Promise<Entry | undefined> {
    return this.getFromMemory(names[0]!) ?? (this.#database.isUp() ? this.#read(names) : undefined);
  }

  getFromMemory(key: string): Entry | undefined {
    const entry = this.memory.get(key);
    if (entry && this.#used.size < MOST_USED_KEYS) this.#used.add(key);
    return entry;
  }

  async #readEntries(all: string[][]): Promise<(Entry | undefined)[]> {
    const [marks, entries] = (await this.#database.run('responses', (use) => readEntries(all, use))) ?? [[], []];
    this.onMarked(...marks);
    return entries;
  }

  async #read(names: string[]): Promise<Entry | undefined> {
    const key = names[0]!;
    const { generation } = this;
    this.#owed.adopt(names);
    if (this.#owed.cover(names)) await this.#pay();
    if (this.#owed.cover(names)) return;
    const all: string[][] = [];
    // Lookups made together share one transaction.
    this.#batch ??= {
      all,
      entries: Promise.resolve().then(() => {
        this.#batch = undefined;
        return this.#readEntries(all);
      }),
    };
    const index = this.#batch.all.push(names) - 1;
    const entry = (await this.#batch.entries)[index];
    if (!entry || this.memory.entries.has(key) || this.wasInvalidated(names, generation)) return this.memory.get(key);
    this.memory.set(key, entry, MEMORY_BYTES);
    this.#used.add(key);
    return entry;
  }

  async set(entry: Entry, maxBytes: number, persist: boolean): Promise<void> {
    const key = entry.names[0]!;
    this.memory.set(key, entry, this.#database.isUp() ? Math.min(maxBytes, MEMORY_BYTES) : maxBytes);
    if (persist) {
      this.#owed.journal.begin();
      this.#storedAt = Infinity;
      await this.#change({ put: [entry, maxBytes] });
      this.#storedAt = performance.now();
      this.#channel.post(['stored', key]);
    }
    this.#stored.emit(key, undefined);
  }

  /** Drops the keys with this prefix, and has the browser check its own copies of them, in later visits too. */
  async invalidate(prefix: string): Promise<void> {
    await Promise.all([this.drop([prefix]), this.mark(prefix, LONGEST_COPY_MS)]);
  }

  /** Tells every page of drops that are to come. The first to need an entry that they cover carries them out. */
  expectDrop(drops: string[]): void {
    this.#owed.expect(drops);
    this.#announce(drops);
  }

  /** Drops entries here, in other tabs and from reads still in flight. */
  async drop(drops: string[]): Promise<void> {
    this.#owed.add(drops);
    this.#announce(drops);
    await this.#pay();
  }

  #announce(drops: string[]): void {
    this.forget(...drops);
    this.#channel.post(['dropped', drops.join('\n')]);
  }

  onDroppedElsewhere(drops: string[]): void {
    this.forget(...drops);
    if (performance.now() - this.#storedAt > RECENT_MS) return;
    this.#owed.add(drops);
    this.#pay();
  }

  /** Drops entries from this page only. */
  forget(...drops: string[]): void {
    this.generation++;
    this.#invalidated = [drops, ...this.#invalidated].slice(0, REMEMBERED_INVALIDATIONS);
    this.memory.drop(drops);
  }

  wasInvalidated(names: string[], since: number): boolean {
    const count = this.generation - since;
    return count > REMEMBERED_INVALIDATIONS || this.#invalidated.slice(0, count).some((drops) => covers(drops, names));
  }

  onStoredElsewhere(key: string): void {
    this.writes++;
    this.memory.delete(key);
    this.#stored.emit(key, undefined);
  }

  /** Calls back whenever this key is stored, in any tab. */
  watch(key: string, watcher: () => void): () => void {
    return this.#stored.on(key, watcher);
  }

  /** Notes that the browser's own cache may hold an answer under this prefix that must not be used unchecked. */
  async mark(prefix: string, lifetimeMs: number, at?: number): Promise<void> {
    const marks = markFor(prefix, lifetimeMs, at);
    this.onMarked(marks);
    this.#channel.post(['marked', '', marks]);
    await this.#change({ marks });
  }

  onMarked(...marks: Marks[]): void {
    this.#marks = joinMarks(this.#marks, ...marks);
  }

  markedAt(key: string): number {
    return markedAt(this.#marks, key);
  }

  async usage(): Promise<CacheUsage> {
    const { bytes, entries } = this.memory;
    const summary = await this.#change({});
    return summary ? { entries: summary.entries, bytes: summary.bytes } : { entries: entries.size, bytes };
  }

  #pay(): Promise<unknown> {
    this.#nextPayment ??= Promise.resolve(this.#paying).then(() => {
      this.#nextPayment = undefined;
      this.#paying = this.#change({});
      return this.#paying;
    });
    return this.#nextPayment;
  }

  /** Every change also carries out the drops that are owed. */
  async #change(change: Change): Promise<Awaited<ReturnType<typeof changeEntries>> | undefined> {
    if (!this.#database.isUp()) return;
    const used = [...this.#used];
    this.#used.clear();
    const { generation } = this;
    const drops = this.#owed.all();
    const summary = await this.#database.run('responses', (use) => {
      // A drop may have come before an operation is tried again.
      const isOutdated = change.put && this.wasInvalidated(change.put[0].names, generation);
      return changeEntries({ ...change, ...(isOutdated && { put: undefined }), drops, used }, use);
    });
    if (summary) this.#owed.confirm(drops);
    return summary;
  }
}
