import { inBrowser } from '../common/page.js';
import { unref } from '../common/timer.js';

/**
 * `saved`: a budget was written. `budget`: those who wait on it should look again. `stored`: a response was cached.
 * `invalidated`: keys with a prefix were dropped.
 */
type Message = [topic: 'saved' | 'budget' | 'stored' | 'invalidated', key: string];

export interface Channel {
  /** Opens the channel if need be. False where other tabs cannot be reached. */
  isOpen(): boolean;
  post(message: Message): void;
}

export function createChannel(name: string, receive: (message: Message) => void, onRestored: () => void): Channel {
  let channel: BroadcastChannel | undefined;
  let started = false;
  function open(): void {
    try {
      channel = new BroadcastChannel(name);
      channel.onmessage = ({ data }) => Array.isArray(data) && typeof data[1] === 'string' && receive(data as Message);
      unref(channel);
    } catch {
      // Missing or refused: `isOpen` says so.
    }
  }
  function isOpen(): boolean {
    if (!started && inBrowser) {
      started = true;
      open();
      // A message would evict the page from the back/forward cache.
      globalThis.addEventListener?.('pagehide', () => {
        channel?.close();
        channel = undefined;
      });
      globalThis.addEventListener?.('pageshow', ({ persisted }) => {
        if (!persisted) return;
        open();
        onRestored();
      });
    }
    return !!channel;
  }
  return {
    isOpen,
    post: (message) => isOpen() && channel?.postMessage(message),
  };
}
