import { remember } from './remember.js';

interface Watchers {
  callbacks: Set<() => void>;
  listener: () => void;
}

const watchersBySignal = new WeakMap<AbortSignal, Watchers>();

/** React Native's signals have no `reason`, and it may have no `DOMException`. Its `fetch` throws an error like this. */
export const reasonOf = (signal: AbortSignal): unknown =>
  'reason' in signal ? signal.reason : Object.assign(new Error('Aborted'), { name: 'AbortError' });

/** Nor have they the method of this name. */
export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw reasonOf(signal);
}

/**
 * Calls back when the signal aborts, and returns the function that stops watching. A signal gets one
 * listener however many watch it, because adding a listener takes time linear in those it already has.
 */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (!signal) return () => {};
  const { callbacks, listener } = remember(watchersBySignal, signal, () => {
    const callbacks = new Set<() => void>();
    const listener = (): void => {
      for (const each of callbacks) each();
    };
    signal.addEventListener('abort', listener);
    return { callbacks, listener };
  });
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && !callbacks.size) {
      watchersBySignal.delete(signal);
      signal.removeEventListener('abort', listener);
    }
  };
}

/** Settles as the promise does, unless the signal aborts first. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      stopWatching();
      reject(reasonOf(signal));
    };
    const stopWatching = onAbort(signal, abort);
    if (signal.aborted) abort();
    promise.finally(stopWatching).then(resolve, reject);
  });
}
