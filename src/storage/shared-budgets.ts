import { promisifyRequest } from 'idb-keyval';
import { copyOf } from '../common/copy.js';
import { stopAll } from '../common/emitter.js';
import { hasLimits, peekLearned } from '../learned/record.js';
import { hasRates } from '../scheduler/budget/admission.js';
import type { Budget } from '../scheduler/budget/record.js';
import { timeLeft } from '../scheduler/budget/time.js';
import { createMemoryBudgets, SWEEP_EVERY_MS } from '../scheduler/memory-budgets.js';
import type { BudgetStore } from '../scheduler/store.js';
import type { Channel, Receive } from './channel.js';
import { type Database, withPrefix } from './database.js';
import { readBudget } from './read-budget.js';

/** In the key too, so that a tab with another format keeps records of its own. */
const PREFIX = 'v1 ';

/** What this page knows outlives a wiped database, and what it learned while cut off is not lost. */
function reconcile(
  stored: Budget | undefined,
  known: Budget | undefined,
  knownIsUnsaved?: boolean,
): Budget | undefined {
  if (!stored || !known) return stored ?? copyOf(known);
  if (knownIsUnsaved && known.wall > stored.wall) return copyOf(known);
  // A tab that knew no limit has made the record anew.
  const isAnew = peekLearned(known)?.id !== peekLearned(stored)?.id && !hasLimits(peekLearned(stored));
  if (isAnew && known.limits) stored.limits = copyOf(known.limits);
  return stored;
}

/** Whether a record says nothing that could hold a call in another tab. */
const isBlank = (budget: Budget | undefined): boolean =>
  !budget || !(hasRates(budget) || hasLimits(peekLearned(budget)) || Object.keys(budget.owners).length);

export interface SharedBudgets extends BudgetStore {
  receive: Receive;
}

/** Budgets in IndexedDB, with copies in memory that take over while IndexedDB fails. */
export function createSharedBudgets(database: Database, channel: Channel): SharedBudgets {
  const copies = new Map<string, Budget>();
  const memory = createMemoryBudgets(copies);
  const unsaved = new WeakSet<Budget>();
  /** The copies that are as the database has them. */
  let current = new WeakSet<Budget>();
  let sweptAt = -Infinity;
  let lastSaveFailed = false;
  const canShare = (): boolean => database.isUp() && channel.isOpen();

  function sweep(): void {
    sweptAt = performance.now();
    database.run('budgets', 'readwrite', async (store) => {
      const range = withPrefix(PREFIX);
      const [keys, records] = await Promise.all([
        promisifyRequest(store.getAllKeys(range)),
        promisifyRequest(store.getAll(range)),
      ]);
      keys.forEach((key, index) => {
        const budget = readBudget(records[index]);
        if (!budget || timeLeft(budget) < 0) store.delete(key);
      });
    });
  }

  async function read<T>(request: (store: IDBObjectStore) => IDBRequest<T>): Promise<T | undefined> {
    if (canShare()) return database.run('budgets', 'readonly', (store) => promisifyRequest(request(store)));
  }

  async function load(key: string): Promise<void> {
    const stored = readBudget(await read((store) => store.get(PREFIX + key)));
    if (stored && !unsaved.has(copies.get(key)!)) memory.update(key, (known) => reconcile(stored, known)!);
  }

  function keep(key: string, saved: Budget): void {
    current.add(saved);
    copies.delete(key);
    memory.update(key, () => saved);
    const [oldest] = copies;
    /** Past so many, the copies that were saved longest ago are read again when they are needed. */
    const mostCopies = 200;
    if (copies.size > mostCopies && !unsaved.has(oldest![1])) copies.delete(oldest![0]);
  }

  return {
    ...memory,
    watch(key, listener) {
      load(key);
      /** The name under which `memory` passes on the news that any record may have changed. */
      const anyRecord = '';
      return stopAll(
        memory.watch(key, listener),
        memory.subscribe(anyRecord, () => load(key)),
      );
    },
    async keys() {
      const stored = (await read((store) => store.getAllKeys(withPrefix(PREFIX)))) ?? [];
      return [...copies.keys(), ...stored.map((key) => `${key}`.slice(PREFIX.length))];
    },
    receive(topic, key, message) {
      const known = copies.get(key)!;
      // A record has changed, or is about to. With an empty key, any record may have.
      if (topic === 'budget' || topic === 'restored') {
        if (key) current.delete(known);
        else current = new WeakSet();
        memory.notify(key);
      }
      if (topic !== 'saved') return;
      const saved = readBudget(message);
      // Messages from several tabs come in any order.
      if (!saved || unsaved.has(known) || known?.now > saved.now) return;
      // A page's first call reads the record, as other tabs may be opening with it.
      const staysCurrent = current.has(known) && known.now < saved.now;
      keep(key, reconcile(saved, known)!);
      if (!staysCurrent) current.delete(saved);
    },
    isCurrent: (key) => current.has(copies.get(key)!) && canShare(),
    isShared: () => canShare() && !lastSaveFailed,
    update(key, change) {
      const updateLocally = (): undefined => {
        memory.update(key, change);
        unsaved.add(copies.get(key)!);
      };
      if (!canShare()) return updateLocally();
      let abandoned = false;
      let wasBlank = true;
      const changeIn = async (store: IDBObjectStore): Promise<Budget> => {
        const stored = readBudget(await promisifyRequest(store.get(PREFIX + key)));
        // A transaction that hung may wake after memory has taken over.
        if (abandoned) throw new Error('IndexedDB answered too late');
        wasBlank = isBlank(stored);
        const known = copies.get(key);
        const budget = change(reconcile(stored, known, unsaved.has(known!)));
        store.put(budget, PREFIX + key);
        await promisifyRequest(store.transaction);
        return budget;
      };
      return database.run('budgets', 'readwrite', changeIn).then((saved) => {
        abandoned = true;
        lastSaveFailed = !saved;
        if (!saved) return updateLocally();
        keep(key, saved);
        if (!wasBlank || !isBlank(saved)) channel.post(['saved', key, saved]);
        if (performance.now() - sweptAt > SWEEP_EVERY_MS) sweep();
      });
    },
    notify(key, sender) {
      memory.notify(key, sender);
      if (canShare()) channel.post(['budget', key]);
    },
  };
}
