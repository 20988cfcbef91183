// A drop is the start of a name, and covers every entry that has such a name. It is owed until IndexedDB has confirmed it.
import { sha256 } from '../../common/sha256.js';
import { pathName } from '../../rules/drops.js';
import { createJournal } from '../../storage/journal.js';

export const covers = (drops: string[], names: string[]): boolean =>
  drops.some((drop) => names.some((name) => name.startsWith(drop)));

export type Drop = [drop: string, at: number];

interface OwedDrops {
  /** Starts the journal. */
  begin(): void;
  /** Leaves word of them, in case this page does not get to carry them out. */
  expect(drops: string[]): void;
  add(drops: string[]): void;
  /** Takes on those that any page has left for an entry with these names. */
  adopt(names: string[]): void;
  /** Whether any of them covers an entry with these names. */
  has(names: string[]): boolean;
  all(): Drop[];
  /** Takes out those that IndexedDB has confirmed, unless they were made again since. */
  remove(drops: Drop[]): void;
}

export function createOwedDrops(name: string): OwedDrops {
  const journal = createJournal(name);
  const owed = new Map<string, number>();
  const somePrefix = 'prefix';

  /** Another page can find only whole names by their tags. So a URL stands for its path there, and any prefix for everything. */
  function tagFor(drop: string): string {
    if (!drop.includes(' ')) return sha256(drop && somePrefix);
    return sha256(drop.startsWith('http') ? pathName(drop) : drop);
  }

  const expect = (drops: string[]): void => journal.add(drops.map(tagFor));

  function add(drops: string[]): void {
    /** Past this many, the whole cache is to be dropped. */
    const mostOwed = 20_000;
    if (owed.size > mostOwed) {
      owed.clear();
      add(['']);
    }
    for (const drop of drops) owed.set(drop, Date.now());
    expect(drops);
  }

  return {
    begin: journal.begin,
    expect,
    add,
    adopt([, ...names]) {
      journal.begin();
      const tags = journal.read();
      if (!tags.length) return;
      // While this page owes any, that prefix is probably its own.
      if (!owed.size && tags.includes(sha256(somePrefix))) add(['', somePrefix]);
      add(['', ...names].filter((name) => tags.includes(sha256(name))));
    },
    has: (names) => covers([...owed.keys()], names),
    all: () => [...owed],
    remove(drops) {
      const done = drops.filter(([drop, at]) => owed.get(drop) === at && owed.delete(drop));
      if (done.length) journal.remove(done.map(([drop]) => tagFor(drop)));
    },
  };
}
