import { startTimer, type Timer, unref } from '../common/timer.js';
import type { Status } from '../throttle/outlook.js';

/** A status that says when it changes, in the shape that React's `useSyncExternalStore` takes. */
export interface StatusWatch {
  /** Calls back after each change, and each second of a wait. Returns the function that stops it. */
  subscribe(listener: () => void): () => void;
  /** The same object for as long as nothing has changed. */
  getSnapshot(): Status;
}

/** A wait counts as changed once a second. */
const describe = ({ waitMs = 0, ...rest }: Status): string => JSON.stringify([rest, Math.ceil(waitMs / 1000)]);

/** The time until the status changes by the clock alone. */
function stableMs({ waitMs, quotas }: Status): number {
  return Math.min(waitMs ? waitMs % 1000 || 1000 : Infinity, ...quotas.map(({ resetAt }) => resetAt - Date.now()));
}

/** `follow` calls back whenever the status may have changed, until the function that it returns is called. */
export function createWatch(read: () => Status, follow: (onChange: () => void) => () => void): StatusWatch {
  const listeners = new Set<() => void>();
  let snapshot = read();
  let announced = snapshot;
  let isOutdated = false;
  let timer: Timer | undefined;
  let stopFollowing: (() => void) | undefined;

  function getSnapshot(): Status {
    const status = isOutdated || !listeners.size ? read() : snapshot;
    if (status !== snapshot && describe(status) !== describe(snapshot)) snapshot = status;
    return snapshot;
  }

  function announce(): void {
    const status = getSnapshot();
    isOutdated = false;
    clearTimeout(timer);
    if (!listeners.size) return;
    const delayMs = stableMs({ ...status, waitMs: status.until ? Math.max(1, status.until - Date.now()) : 0 });
    if (delayMs < Infinity) {
      timer = startTimer(onChange, delayMs);
      unref(timer);
    }
    if (status === announced) return;
    announced = status;
    for (const listener of [...listeners]) listener();
  }

  /** All that changes in one moment makes one announcement. */
  function onChange(): void {
    if (!isOutdated) Promise.resolve().then(announce).catch(console.error);
    isOutdated = true;
  }

  function subscribe(callback: () => void): () => void {
    const listener = (): void => callback();
    stopFollowing ??= follow(onChange);
    listeners.add(listener);
    onChange();
    return () => {
      if (!listeners.delete(listener) || listeners.size) return;
      clearTimeout(timer);
      stopFollowing?.();
      stopFollowing = undefined;
    };
  }

  return { subscribe, getSnapshot };
}
