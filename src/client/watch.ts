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

/** `follow` calls back whenever the status may have changed, until the function that it returns is called. */
export function createWatch(read: () => Status, follow: (onChange: () => void) => () => void): StatusWatch {
  const { on, emit, isHeard } = createEmitter<{ change: undefined }>();
  let snapshot = read();
  let announced = snapshot;
  let isOutdated = false;
  let timer: Timer | undefined;
  let stopFollowing: (() => void) | undefined;

  // A wait counts as changed once a second.
  const describe = ({ waitMs = 0, drainMs = 0, ...rest }: Status): string =>
    JSON.stringify([rest, Math.ceil(waitMs / 1000), Math.ceil(drainMs / 1000)]);
  function getSnapshot(): Status {
    if (stopFollowing && !isOutdated) return snapshot;
    const status = read();
    if (describe(status) !== describe(snapshot)) snapshot = status;
    return snapshot;
  }

  function announce(): void {
    const status = getSnapshot();
    isOutdated = false;
    clearTimeout(timer);
    if (!stopFollowing) return;
    const { until, reason, drainMs, quotas } = status;
    const now = Date.now();
    // A wait ticks at each whole second before its end, or once a second if it has none.
    let tickMs = drainMs || (reason && reason !== 'paused') ? 1000 : Infinity;
    if (until) tickMs = Math.max(1, until - now) % 1000 || 1000;
    // The status may change with no word of it: a tab that dies sends none, and its slots just lapse.
    const delayMs = Math.min(tickMs, ...quotas.map((each) => each.resetAt - now));
    if (delayMs < Infinity) {
      timer = startTimer(onChange, delayMs);
      unref(timer);
    }
    if (status === announced) return;
    announced = status;
    emit('change');
  }

  /** All that changes in one moment makes one announcement. */
  function onChange(): void {
    if (!isOutdated) Promise.resolve().then(announce).catch(console.error);
    isOutdated = true;
  }

  return {
    getSnapshot,
    subscribe(callback) {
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
    },
  };
}
