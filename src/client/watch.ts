import { createEmitter } from '../common/emitter.js';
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
const describe = ({ waitMs = 0, drainMs = 0, ...rest }: Status): string =>
  JSON.stringify([rest, Math.ceil(waitMs / 1000), Math.ceil(drainMs / 1000)]);

/** A wait ticks at each whole second before its end, or once a second if it has none. */
function nextTickMs({ until, reason, drainMs }: Status, now: number): number {
  if (until) return Math.max(1, until - now) % 1000 || 1000;
  return drainMs || (reason && reason !== 'paused') ? 1000 : Infinity;
}

/** The time until the status may change with no word of it: a tab that dies sends none, and its slots just lapse. */
function stableMs(status: Status): number {
  const now = Date.now();
  return Math.min(nextTickMs(status, now), ...status.quotas.map((each) => each.resetAt - now));
}

/** `follow` calls back whenever the status may have changed, until the function that it returns is called. */
export function createWatch(read: () => Status, follow: (onChange: () => void) => () => void): StatusWatch {
  const { on, emit, isHeard } = createEmitter<{ change: undefined }>();
  let snapshot = read();
  let announced = snapshot;
  let isOutdated = false;
  let timer: Timer | undefined;
  let stopFollowing: (() => void) | undefined;

  function getSnapshot(): Status {
    const status = isOutdated || !stopFollowing ? read() : snapshot;
    if (status !== snapshot && describe(status) !== describe(snapshot)) snapshot = status;
    return snapshot;
  }

  function announce(): void {
    const status = getSnapshot();
    isOutdated = false;
    clearTimeout(timer);
    if (!stopFollowing) return;
    const delayMs = stableMs(status);
    if (delayMs < Infinity) {
      timer = startTimer(onChange, delayMs);
      unref(timer);
    }
    if (status === announced) return;
    announced = status;
    emit('change', undefined);
  }

  /** All that changes in one moment makes one announcement. */
  function onChange(): void {
    if (!isOutdated) Promise.resolve().then(announce).catch(console.error);
    isOutdated = true;
  }

  function subscribe(callback: () => void): () => void {
    stopFollowing ??= follow(onChange);
    const stopListening = on('change', () => callback());
    onChange();
    return () => {
      stopListening();
      if (isHeard('change')) return;
      clearTimeout(timer);
      stopFollowing?.();
      stopFollowing = undefined;
    };
  }

  return { subscribe, getSnapshot };
}
