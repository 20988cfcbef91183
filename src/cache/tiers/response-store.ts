import { createEmitter } from '../../common/emitter.js';
import type { Channel } from '../../storage/channel.js';
import type { Database } from '../../storage/database.js';
import type { Entry } from '../entry.js';
import { joinMarks, LONGEST_COPY_MS, type Marks, markedAt, markFor } from './marks.js';
import { MemoryResponses } from './memory-responses.js';
import { type Change, changeEntries, readEntries, readKeys, type Summary } from './stored-responses.js';

const MEMORY_BYTES = 10_000_000;
const REMEMBERED_INVALIDATIONS = 100;
/** Past this many, the whole cache is to be deleted. */
const MOST_UNDELETED = 1000;
const MOST_USED_KEYS = 1000;
const MOST_KNOWN_KEYS = 20_000;

const startsWithAny = (prefixes: string[], key: string): boolean => prefixes.some((prefix) => key.startsWith(prefix));

/** How many responses are cached, and their size. */
export interface CacheUsage {
  entries: number;
  bytes: number;
}

interface KnownKeys {
  keys: Set<string>;
  /** It has every stored key, and the marks are up to date. */
  isComplete?: boolean;
}

/** The cache's two tiers, kept in step across tabs. No method fails. */
export class ResponseStore {
  /** Counts invalidations, so that a read can tell whether one overtook it. */
  generation = 0;
  /** Counts the entries that other tabs have stored. */
  writes = 0;
  readonly memory = new MemoryResponses();
  readonly #database: Database;
  readonly #channel: Channel;
  readonly #used = new Set<string>();
  /** Deletions that IndexedDB has not confirmed. */
  #undeleted: string[] = [];
  #invalidated: string[] = [];
  #marks: Marks = {};
  #known: KnownKeys | undefined;
  #batch: { keys: string[]; entries: Promise<(Entry | undefined)[]> } | undefined;
  readonly #stored = createEmitter<Record<string, undefined>>();

  constructor(database: Database, channel: Channel) {
    this.#database = database;
    this.#channel = channel;
  }

  /** Answers at once when memory decides it, so that calls keep their order. */
  get(key: string): Entry | undefined | Promise<Entry | undefined> {
    return this.getFromMemory(key) ?? (this.#database.isUp() ? this.#read(key) : undefined);
  }

  /** False if a lookup would surely find nothing, and no mark that this page lacks. */
  mayHave(key: string): boolean {
    return (
      !this.#known?.isComplete || this.#known.keys.has(key) || this.memory.entries.has(key) || !this.#channel.isOpen()
    );
  }

  /** For when this page has missed something. The keys are read again after the next miss. */
  forgetKeys(): void {
    this.#known = undefined;
  }

  #noteKey(key: string): void {
    if (this.#known && this.#known.keys.add(key).size > MOST_KNOWN_KEYS) this.forgetKeys();
  }

  async #readKeys(): Promise<void> {
    const known: KnownKeys = { keys: new Set() };
    this.#known = known;
    const [keys, stored] =
      (await this.#database.run('responses', (use) => Promise.all([readKeys(use), readEntries([], use)]))) ?? [];
    if (!keys) return this.forgetKeys();
    for (const key of keys) known.keys.add(key);
    this.#marks = joinMarks(this.#marks, ...stored![0]);
    known.isComplete = true;
  }

  getFromMemory(key: string): Entry | undefined {
    const entry = this.memory.get(key);
    if (entry && this.#used.size < MOST_USED_KEYS) this.#used.add(key);
    return entry;
  }

  async #read(key: string): Promise<Entry | undefined> {
    this.#channel.isOpen();
    const { generation } = this;
    if (startsWithAny(this.#undeleted, key))
      await Promise.all(this.#undeleted.map((prefix) => this.#deleteStored(prefix)));
    if (startsWithAny(this.#undeleted, key)) return;
    const keys: string[] = [];
    // Lookups made together share one transaction.
    this.#batch ??= {
      keys,
      entries: Promise.resolve().then(async () => {
        this.#batch = undefined;
        const [marks, entries] = (await this.#database.run('responses', (use) => readEntries(keys, use))) ?? [[], []];
        this.#marks = joinMarks(this.#marks, ...marks);
        return entries;
      }),
    };
    const index = this.#batch.keys.push(key) - 1;
    const entry = (await this.#batch.entries)[index];
    if (entry && !this.memory.entries.has(key) && !this.wasInvalidated(key, generation)) {
      this.memory.set(key, entry, MEMORY_BYTES);
      this.#used.add(key);
      return entry;
    }
    if (!this.#known) this.#readKeys();
    return this.memory.get(key);
  }

  async set(key: string, entry: Entry, maxBytes: number, persist: boolean): Promise<void> {
    this.#channel.isOpen();
    this.#noteKey(key);
    const isUp = this.#database.isUp();
    this.memory.set(key, entry, isUp ? Math.min(maxBytes, MEMORY_BYTES) : maxBytes);
    await this.#change(persist ? { put: [key, entry, maxBytes] } : undefined);
    if (persist) this.#channel.post(['stored', key]);
    this.#stored.emit(key, undefined);
  }

  /** Drops every key with this prefix, here, in other tabs and from reads still in flight. Later visits hear of it too. */
  async invalidate(prefix: string, lifetimeMs = LONGEST_COPY_MS): Promise<void> {
    await Promise.all([this.invalidateInOpenTabs(prefix), this.mark(prefix, lifetimeMs)]);
  }

  /** The same, but nothing is stored about the prefix. */
  async invalidateInOpenTabs(prefix: string): Promise<void> {
    this.#channel.post(['invalidated', prefix]);
    await this.onInvalidated(prefix);
  }

  /** Every tab repeats the deletion, which also removes what it wrote before it heard. */
  async onInvalidated(prefix: string): Promise<void> {
    this.forget(prefix);
    this.#marks = joinMarks(this.#marks, markFor(prefix));
    this.#undeleted = this.#undeleted.length < MOST_UNDELETED ? [...this.#undeleted, prefix] : [''];
    await this.#deleteStored(prefix);
  }

  /** Drops keys from this page only. */
  forget(prefix: string): void {
    this.generation++;
    this.#invalidated = [prefix, ...this.#invalidated].slice(0, REMEMBERED_INVALIDATIONS);
    this.memory.deletePrefix(prefix);
  }

  wasInvalidated(key: string, since: number): boolean {
    const count = this.generation - since;
    return count > REMEMBERED_INVALIDATIONS || startsWithAny(this.#invalidated.slice(0, count), key);
  }

  onStoredElsewhere(key: string): void {
    this.writes++;
    this.#noteKey(key);
    this.memory.delete(key);
    this.#stored.emit(key, undefined);
  }

  /** Calls back whenever this key is stored, in any tab. */
  watch(key: string, watcher: () => void): () => void {
    return this.#stored.on(key, watcher);
  }

  /** Notes that the browser's own cache may hold an answer under this prefix that must not be used unchecked. */
  async mark(prefix: string, lifetimeMs: number): Promise<void> {
    const marks = markFor(prefix, lifetimeMs);
    this.#marks = joinMarks(this.#marks, marks);
    await this.#change({ marks });
    this.#channel.post(['marked', '']);
  }

  markedAt(key: string): number {
    return markedAt(this.#marks, key);
  }

  async usage(): Promise<CacheUsage> {
    const { bytes, entries } = this.memory;
    const summary = await this.#change({});
    return summary ? { entries: summary.entries, bytes: summary.bytes } : { entries: entries.size, bytes };
  }

  async #deleteStored(prefix: string): Promise<void> {
    if (await this.#change({ deletePrefix: prefix })) {
      this.#undeleted = this.#undeleted.filter((each) => !each.startsWith(prefix));
    }
  }

  async #change(change: Change | undefined): Promise<Summary | undefined> {
    if (!change || !this.#database.isUp()) return;
    const used = [...this.#used];
    this.#used.clear();
    const { generation } = this;
    return this.#database.run('responses', (use) => {
      // An invalidation may have come before an operation is tried again.
      const isOutdated = change.put && this.wasInvalidated(change.put[0], generation);
      return changeEntries(isOutdated ? { used } : { ...change, used }, use);
    });
  }
}
