import { reasonOf, throwIfAborted } from '../common/abort.js';

/** Waits until `begin` calls back, or the signal aborts. `begin` may return a function that cleans up after an abort. */
export function waitFor<T>(
  signal: AbortSignal,
  begin: (done: (value: T | Promise<T>) => void) => (() => void) | undefined,
): Promise<T> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal);
    let cancel: (() => void) | undefined;
    const abort = (): void => {
      reject(reasonOf(signal));
      cancel?.();
    };
    signal.addEventListener('abort', abort);
    cancel = begin((value) => {
      signal.removeEventListener('abort', abort);
      resolve(value);
    });
  });
}
