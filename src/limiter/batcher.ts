import { onAbort, reasonOf, throwIfAborted } from '../common/abort.js';
import type { Duration } from '../common/duration.js';
import { readFiniteDuration, readFunction, readOptions, rejectOption, wholeNumber } from '../common/options.js';
import { startTimer, type Timer } from '../common/timer.js';
import { readSignal } from './options.js';

/** When a batch leaves. */
export interface BatcherOptions {
  /** A batch leaves once it has this many items. Default: 100. */
  maxSize?: number;
  /** Or this long after its first. Default: 10 ms. */
  maxWait?: Duration;
}

/** Adds an item to the next batch, and resolves to its result. */
export interface Batcher<Item, Result> {
  /** An item that is aborted before its batch leaves is taken out of it. */
  (item: Item, options?: { signal?: AbortSignal | undefined }): Promise<Result>;
  /** Sends what has been gathered now. */
  flush(): void;
}

interface Caller<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
  stopWatching(): void;
}

/**
 * Gathers single calls into one. `send` returns a result for each item, in the items' order; an `Error` among them
 * rejects that caller alone.
 */
export function createBatcher<Item, Result>(
  send: (items: Item[]) => readonly (Result | Error)[] | PromiseLike<readonly (Result | Error)[]>,
  options: BatcherOptions = {},
): Batcher<Item, Result> {
  readFunction(send, 'send');
  const readers = { maxSize: wholeNumber(1), maxWait: readFiniteDuration };
  const { maxSize = 100, maxWait = 10 } = readOptions(readers, options, 'options');
  const gathered = new Set<Caller<Item, Result>>();
  let timer: Timer | undefined;

  async function answer(callers: Caller<Item, Result>[]): Promise<void> {
    try {
      const results = await send(callers.map(({ item }) => item));
      if (!Array.isArray(results) || results.length !== callers.length) {
        const got = Array.isArray(results) ? results.length : results;
        rejectOption('send', `a function that returns ${callers.length} results for ${callers.length} items`, got);
      }
      callers.forEach(({ resolve, reject }, index) => {
        const result = results[index];
        if (result instanceof Error) reject(result);
        else resolve(result);
      });
    } catch (error) {
      for (const { reject } of callers) reject(error);
    }
    for (const { stopWatching } of callers) stopWatching();
  }

  function flush(): void {
    clearTimeout(timer);
    const callers = [...gathered];
    gathered.clear();
    if (callers.length) answer(callers);
  }

  function add(item: Item, callOptions: unknown = {}): Promise<Result> {
    return new Promise((resolve, reject) => {
      const { signal } = readOptions({ signal: readSignal }, callOptions, 'options');
      throwIfAborted(signal);
      const stopWatching = onAbort(signal, () => {
        stopWatching();
        reject(reasonOf(signal!));
        if (gathered.delete(caller) && !gathered.size) clearTimeout(timer);
      });
      const caller = { item, resolve, reject, stopWatching };
      if (gathered.add(caller).size >= maxSize) flush();
      else if (gathered.size === 1) timer = startTimer(flush, maxWait);
    });
  }
  return Object.assign(add, { flush });
}
