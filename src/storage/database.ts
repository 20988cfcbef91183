import { promisifyRequest, type UseStore } from 'idb-keyval';
import { attempt } from '../common/attempt.js';
import { remember } from '../common/remember.js';
import type { Watchdog } from '../common/watchdog.js';
import { createWatchdog } from '../common/watchdog.js';
import type { StorageEvent } from '../scheduler/store.js';

const RETRY_MS = 1000;
const REOPEN_MS = 100;
const MOST_REOPENINGS = 10;
/** The errors that a new connection may cure. */
const CONNECTION_ERRORS = ['AbortError', 'InvalidStateError', 'UnknownError'];
const STORES = ['budgets', 'responses'] as const;

export interface Database {
  /** False while IndexedDB is missing or failing. Asking also checks, now and then, whether it is back. */
  isUp(): boolean;
  /** Runs an operation. It resolves to undefined if that fails or hangs. */
  run<T>(store: (typeof STORES)[number], operation: (store: UseStore) => Promise<T>): Promise<T | undefined>;
}

/** Set from `freeze` to `resume`. Tasks still run for a moment after `freeze`, and must open no transaction. */
let thawing: Promise<void> | undefined;

function onFreeze(): void {
  if (thawing) return;
  const resumed = new Promise((resolve) => document.addEventListener('resume', resolve, { once: true }));
  thawing = resumed.then(() => {
    thawing = undefined;
  });
}

const nameOf = (error: unknown): string => (error as Error | null)?.name ?? '';

const hasIndexedDb = (): boolean => !!attempt(() => indexedDB);

export const withPrefix = (prefix: string): IDBKeyRange => IDBKeyRange.bound(prefix, `${prefix}\uffff`);

export function createDatabase(name: string, report: (event: StorageEvent) => void): Database {
  let connection: Promise<IDBDatabase> | undefined;
  /** Undefined while it works, and Infinity while it is being probed. */
  let failedAt: number | undefined;
  let reportedDown = false;
  const watchdogs = new Map<string, Watchdog>();

  async function open(): Promise<IDBDatabase> {
    const request = indexedDB.open(name);
    request.onupgradeneeded = () => {
      request.result.createObjectStore('budgets');
      const responses = request.result.createObjectStore('responses');
      for (const field of ['usedAt', 'sweepAt']) responses.createIndex(field, field);
    };
    const database = await promisifyRequest(request);
    // Staying open would block a deletion by another tab.
    database.onversionchange = database.onclose = () => {
      database.close();
      connection = undefined;
    };
    if (STORES.every((store) => database.objectStoreNames.contains(store))) return database;
    database.close();
    await promisifyRequest(indexedDB.deleteDatabase(name));
    return open();
  }

  function reportUp(): void {
    if (reportedDown) report({ available: true });
    reportedDown = false;
  }

  function reportDown(error: unknown): void {
    if (!reportedDown) report({ available: false, error });
    reportedDown = true;
  }

  function disconnect(): void {
    connection?.then((database) => database.close()).catch(() => {});
    connection = undefined;
  }

  function fail(error: unknown, wasWorking?: boolean): void {
    // Once it is open, a database on a full disk still reads, and still has room for a budget.
    if (!wasWorking || nameOf(error) !== 'QuotaExceededError') {
      failedAt = performance.now();
      disconnect();
    }
    reportDown(error);
  }

  function run<T>(
    name: string,
    operation: (store: UseStore) => Promise<T>,
    reopenings = MOST_REOPENINGS,
  ): Promise<T | undefined> {
    if (thawing) return thawing.then(() => run(name, operation));
    globalThis.document?.addEventListener('freeze', onFreeze);
    let transaction: IDBTransaction | undefined;
    let used: typeof connection;
    let wasFrozen = false;
    let mayReopen = reopenings > 0;
    const useStore: UseStore = async (mode, callback) => {
      connection ??= open();
      used = connection;
      const database = await used;
      if (wasFrozen) throw new Error('The page froze');
      transaction = database.transaction(name, mode);
      return callback(transaction.objectStore(name));
    };
    return new Promise((resolve) => {
      const giveUp = (error: unknown): void => {
        mayReopen = false;
        fail(error, !!transaction && !failedAt);
        resolve(undefined);
      };
      const onError = (error: unknown): void => {
        if (wasFrozen) resolve(run(name, operation));
        else if (mayReopen && CONNECTION_ERRORS.includes(nameOf(error))) {
          // Clearing site data ends the connection under a transaction, and refuses new ones for a moment.
          if (used === connection) disconnect();
          setTimeout(() => resolve(run(name, operation, reopenings - 1)), REOPEN_MS);
        } else giveUp(error);
      };
      // A transaction left open in a frozen page would block every other tab. It is made again on thawing.
      const abandon = (): void => {
        wasFrozen = true;
        // It may have committed already.
        attempt(() => transaction?.abort());
      };
      globalThis.document?.addEventListener('freeze', abandon);
      const work = operation(useStore);
      remember(
        watchdogs,
        name,
        createWatchdog,
      )(work, () => wasFrozen || giveUp(new Error('IndexedDB did not answer in time')));
      work
        .then((result) => {
          if (transaction?.mode === 'readwrite' && name === 'responses' && failedAt === undefined) reportUp();
          resolve(result);
        }, onError)
        .finally(() => globalThis.document?.removeEventListener('freeze', abandon));
    });
  }

  function isUp(): boolean {
    if (failedAt === undefined) {
      if (hasIndexedDb()) return true;
      fail(new Error('IndexedDB is missing'));
    } else if (performance.now() - failedAt > RETRY_MS && hasIndexedDb()) {
      failedAt = Infinity;
      const probes = STORES.map((name) =>
        run(name, (use) => use('readwrite', (store) => promisifyRequest(store.getKey('')).then(() => true))),
      );
      Promise.all(probes).then((results) => {
        if (!results.every(Boolean)) return;
        failedAt = undefined;
        reportUp();
      });
    }
    return false;
  }

  return { isUp, run };
}
