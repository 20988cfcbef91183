import { reasonOf } from '../common/abort.js';

/** Waits until `begin` calls back, or the signal aborts. `begin` may return a function that cleans up after an abort. */
export function waitFor<T>(signal: AbortSignal, begin: (done: (value: T) => void) => unknown): Promise<T> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) throw reasonOf(signal);
    const abort = (): void => {
      reject(reasonOf(signal));
      (cancel as (() => void) | undefined)?.();
    };
    signal.addEventListener('abort', abort);
    const cancel = begin((value) => {
      signal.removeEventListener('abort', abort);
      resolve(value);
    });
  });
}
