// The drops that IndexedDB has yet to confirm. They are in localStorage too, which is written at once, so that a page
// which closes, or a database which fails, loses none. A name may hold a secret, so only its hash, the tag, is kept.
import { attempt } from '../common/attempt.js';
import { inBrowser } from '../common/page.js';
import { sha256 } from '../common/sha256.js';

export interface Journal {
  /** Until a cache is looked in, nothing is written, so an app without one gets no `storage` events. True the first time. */
  begin(): boolean;
  read(): string[];
  add(tags: string[]): void;
  remove(tags: string[]): void;
}

export function createJournal(key: string): Journal {
  let own: string[] = [];
  /** The app may empty localStorage, as when its user signs out. */
  let hasBegun = false;
  const readStored = (): string[] => (inBrowser && attempt(() => localStorage[key].match(/\w+/g))) || [];

  function edit(change: (tags: string[]) => string[]): void {
    own = change(own);
    attempt(() => {
      if (inBrowser && (hasBegun || key in localStorage)) localStorage[key] = change(readStored());
    });
  }

  return {
    begin() {
      if (hasBegun) return false;
      hasBegun = true;
      edit((tags) => tags);
      return true;
    },
    read: () => [...own, ...readStored()],
    // Too many give way to the empty name, which stands for everything.
    add: (added) => edit((tags) => (tags.length > 500 ? [sha256('')] : [...new Set([...tags, ...added])])),
    remove: (removed) => edit((tags) => tags.filter((tag) => !removed.includes(tag))),
  };
}
