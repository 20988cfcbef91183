import type { Entry } from '../entry.js';
import { covers } from './owed-drops.js';

/** Entries in memory, least recently used first. */
export class MemoryResponses {
  bytes = 0;
  readonly entries = new Map<string, Entry>();

  get(key: string): Entry | undefined {
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    return entry;
  }

  set(key: string, entry: Entry, maxBytes: number): void {
    this.delete(key);
    if (entry.size > maxBytes) return;
    this.entries.set(key, entry);
    this.bytes += entry.size;
    for (const [oldest, { deadAt }] of this.entries) {
      if (this.bytes <= maxBytes && deadAt >= Date.now()) break;
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    this.bytes -= this.entries.get(key)?.size ?? 0;
    this.entries.delete(key);
  }

  drop(drops: string[]): void {
    for (const [key, { names }] of this.entries) if (covers(drops, names)) this.delete(key);
  }
}
