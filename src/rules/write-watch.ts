// What can happen to a write from outside: its page leaves, or another tab writes to its URL.
import { attempt } from '../common/attempt.js';
import { inBrowser } from '../common/page.js';

/** Safari on iOS has only the second, and by then only a `keepalive` request gets out. */
const LEAVING_EVENTS = ['beforeunload', 'pagehide'];

/** Whether the code that runs was called by one of those events. */
export const isLeaving = (): boolean => LEAVING_EVENTS.includes(globalThis.event?.type as string);

export interface WriteWatch {
  /** Tells other tabs of a write. */
  announce(key: string): void;
  /** Either listener can cost a page its place in the back/forward cache, so they go with the last write. */
  stop(): void;
}

export function watchWrites(onLeaving: () => void, onWriteElsewhere: (key: string) => void): WriteWatch {
  const channel = inBrowser ? attempt(() => new BroadcastChannel('limited-fetch')) : undefined;
  channel?.addEventListener('message', ({ data }) => onWriteElsewhere(data));
  for (const type of LEAVING_EVENTS) globalThis.addEventListener?.(type, onLeaving);
  return {
    announce: (key) => channel?.postMessage(key),
    stop() {
      channel?.close();
      for (const type of LEAVING_EVENTS) globalThis.removeEventListener?.(type, onLeaving);
    },
  };
}
