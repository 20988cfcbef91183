import { abortable } from './abort.js';
import { TimeoutError } from './errors.js';
import { startTimer } from './timer.js';

/** Rejects with a `TimeoutError` if the work takes too long, and aborts the signal that the work was given. */
export function withDeadline<T>(timeout: number, work: (deadline?: AbortSignal) => Promise<T>): Promise<T> {
  if (timeout === Infinity) return work();
  const deadline = new AbortController();
  const timer = startTimer(() => {
    const reason = new TimeoutError(timeout);
    // React Native's `abort` drops its argument.
    if (!('reason' in deadline.signal)) Object.assign(deadline.signal, { reason });
    deadline.abort(reason);
  }, timeout);
  return abortable(work(deadline.signal), deadline.signal).finally(() => clearTimeout(timer));
}
