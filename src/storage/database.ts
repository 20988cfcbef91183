import { promisifyRequest } from 'idb-keyval';
import { attempt } from '../common/attempt.js';
import { remember } from '../common/remember.js';
import type { Watchdog } from '../common/watchdog.js';
import { createWatchdog } from '../common/watchdog.js';
import type { StorageEvent } from '../scheduler/store.js';

const MOST_REOPENINGS = 10;
const STORES = ['budgets', 'responses'] as const;

export interface Database {
  /** False while IndexedDB is missing or failing. Asking also checks, now and then, whether it is back. */
  isUp(): boolean;
  /** Runs an operation in a transaction of its own. It resolves to undefined if that fails or hangs. */
  run<T>(
    store: (typeof STORES)[number],
    mode: IDBTransactionMode,
    operation: (store: IDBObjectStore) => Promise<T>,
  ): Promise<T | undefined>;
}

/** Set from `freeze` to `resume`. Tasks still run for a moment after `freeze`, and must open no transaction. */
let thawing: Promise<void> | undefined;

function onFreeze(): void {
  thawing ??= new Promise((resolve) => document.addEventListener('resume', resolve, { once: true })).then(() => {
    thawing = undefined;
  });
}

export const withPrefix = (prefix: string): IDBKeyRange => IDBKeyRange.bound(prefix, `${prefix}\uffff`);

export function createDatabase(name: string, report: (event: StorageEvent) => void): Database {
  let connection: Promise<IDBDatabase> | undefined;
  /** Undefined while it works, and Infinity while it is being probed. */
  let failedAt: number | undefined;
  let isReportedUp = true;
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

  function reportChange(event: StorageEvent): void {
    if (event.available !== isReportedUp) report(event);
    isReportedUp = event.available;
  }

  function disconnect(): void {
    connection?.then((database) => database.close()).catch(() => {});
    connection = undefined;
  }

  function fail(error: Error | undefined, wasWorking?: boolean): void {
    // Once it is open, a database on a full disk still reads, and still has room for a budget.
    if (!wasWorking || error?.name !== 'QuotaExceededError') {
      failedAt = performance.now();
      disconnect();
    }
    reportChange({ available: false, error });
  }

  function run<T>(
    name: string,
    mode: IDBTransactionMode,
    operation: (store: IDBObjectStore) => Promise<T>,
    reopenings = MOST_REOPENINGS,
  ): Promise<T | undefined> {
    if (thawing) return thawing.then(() => run(name, mode, operation));
    const { document } = globalThis;
    document?.addEventListener('freeze', onFreeze);
    let transaction: IDBTransaction | undefined;
    let used: typeof connection;
    let wasFrozen = false;
    const transact = async (): Promise<T> => {
      connection ??= open();
      used = connection;
      const database = await used;
      if (wasFrozen) throw new Error('The page froze');
      transaction = database.transaction(name, mode);
      return operation(transaction.objectStore(name));
    };
    return new Promise((resolve) => {
      const giveUp = (error: Error | undefined): void => {
        reopenings = 0;
        fail(error, !!transaction && !failedAt);
        resolve(undefined);
      };
      const onError = (error: Error | undefined): void => {
        /** The errors that a new connection may cure. */
        const connectionErrors = ['AbortError', 'InvalidStateError', 'UnknownError'];
        if (wasFrozen) resolve(run(name, mode, operation));
        else if (reopenings && connectionErrors.includes(error?.name as string)) {
          const reopenMs = 100;
          // Clearing site data ends the connection under a transaction, and refuses new ones for a moment.
          if (used === connection) disconnect();
          setTimeout(() => resolve(run(name, mode, operation, reopenings - 1)), reopenMs);
        } else giveUp(error);
      };
      // A transaction left open in a frozen page would block every other tab. It is made again on thawing.
      const abandon = (): void => {
        wasFrozen = true;
        // It may have committed already.
        attempt(() => transaction?.abort());
      };
      document?.addEventListener('freeze', abandon);
      const work = transact();
      remember(
        watchdogs,
        name,
        createWatchdog,
      )(work, () => wasFrozen || giveUp(new Error('IndexedDB did not answer in time')));
      work
        .then((result) => {
          if (mode === 'readwrite' && name === 'responses' && failedAt === undefined) reportChange({ available: true });
          resolve(result);
        }, onError)
        .finally(() => document?.removeEventListener('freeze', abandon));
    });
  }

  function isUp(): boolean {
    const retryMs = 1000;
    const hasIndexedDb = attempt(() => indexedDB);
    if (failedAt === undefined) {
      if (hasIndexedDb) return true;
      fail(new Error('IndexedDB is missing'));
    } else if (performance.now() - failedAt > retryMs && hasIndexedDb) {
      failedAt = Infinity;
      const probes = STORES.map((name) =>
        run(name, 'readwrite', (store) => promisifyRequest(store.getKey('')).then(() => true)),
      );
      Promise.all(probes).then((results) => {
        if (!results.every(Boolean)) return;
        failedAt = undefined;
        reportChange({ available: true });
      });
    }
    return false;
  }

  return { isUp, run };
}
