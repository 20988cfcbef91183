// A drop is the start of a name, and covers every entry that has such a name. It is owed until IndexedDB has confirmed it.
import { sha256 } from '../../common/sha256.js';
import { pathName } from '../../rules/drops.js';
import { createJournal, type Journal } from '../../storage/journal.js';

/** Past this many, the whole cache is to be dropped. */
const MOST_OWED = 20_000;

const SOME_PREFIX = 'prefix';

export const covers = (drops: string[], names: string[]): boolean =>
  drops.some((drop) => names.some((name) => name.startsWith(drop)));

/** Another page can find only whole names by their tags. So a URL stands for its path there, and any prefix for everything. */
function tagFor(drop: string): string {
  if (!drop.includes(' ')) return sha256(drop && SOME_PREFIX);
  return sha256(drop.startsWith('http') ? pathName(drop) : drop);
}

export type Drop = [drop: string, at: number];

export class OwedDrops {
  readonly journal: Journal;
  readonly #owed = new Map<string, number>();

  constructor(name: string) {
    this.journal = createJournal(name);
  }

  /** Leaves word of them, in case this page does not get to carry them out. */
  expect(drops: string[]): void {
    this.journal.add(drops.map(tagFor));
  }

  add(drops: string[]): void {
    if (this.#owed.size > MOST_OWED) {
      this.#owed.clear();
      this.add(['']);
    }
    for (const drop of drops) this.#owed.set(drop, Date.now());
    this.expect(drops);
  }

  /** Takes on those that any page has left for an entry with these names. */
  adopt([, ...names]: string[]): void {
    this.journal.begin();
    const tags = this.journal.read();
    if (!tags.length) return;
    // While this page owes any, that prefix is probably its own.
    if (!this.#owed.size && tags.includes(sha256(SOME_PREFIX))) this.add(['', SOME_PREFIX]);
    this.add(['', ...names].filter((name) => tags.includes(sha256(name))));
  }

  cover(names: string[]): boolean {
    return covers([...this.#owed.keys()], names);
  }

  all(): Drop[] {
    return [...this.#owed];
  }

  confirm(drops: Drop[]): void {
    const done = drops.filter(([drop, at]) => this.#owed.get(drop) === at && this.#owed.delete(drop));
    if (done.length) this.journal.remove(done.map(([drop]) => tagFor(drop)));
  }
}
