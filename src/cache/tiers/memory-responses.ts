import type { Entry } from '../entry.js';
import { covers } from './owed-drops.js';

/** How many responses are cached, and their size. */
export interface CacheUsage {
  entries: number;
  bytes: number;
}

export interface MemoryResponses {
  /** Least recently used first. */
  entries: Map<string, Entry>;
  get(key: string): Entry | undefined;
  set(key: string, entry: Entry, maxBytes: number): void;
  remove(key: string): void;
  drop(drops: string[]): void;
  usage(): CacheUsage;
}

export function createMemoryResponses(): MemoryResponses {
  const entries = new Map<string, Entry>();
  let bytes = 0;

  function remove(key: string): void {
    bytes -= entries.get(key)?.size ?? 0;
    entries.delete(key);
  }

  return {
    entries,
    remove,
    get(key) {
      const entry = entries.get(key);
      if (entries.delete(key)) entries.set(key, entry!);
      return entry;
    },
    set(key, entry, maxBytes) {
      remove(key);
      if (entry.size > maxBytes) return;
      entries.set(key, entry);
      bytes += entry.size;
      for (const [oldest, { deadAt }] of entries) {
        if (bytes <= maxBytes && deadAt >= Date.now()) break;
        remove(oldest);
      }
    },
    drop(drops) {
      for (const [key, { names }] of entries) if (covers(drops, names)) remove(key);
    },
    usage: () => ({ entries: entries.size, bytes }),
  };
}
