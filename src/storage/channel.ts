import { attempt } from '../common/attempt.js';
import { inBrowser, isPageHidden, onPage, watchPage } from '../common/page.js';
import { unref } from '../common/timer.js';

/**
 * `saved`: a budget that may hold calls was written, and comes along. `budget`: those who use it should look again. `stored`: a
 * response was cached. `dropped`: entries were, by one drop on each line. `marked`: a copy in the browser's cache was marked.
 */
type Message = [topic: 'saved' | 'budget' | 'stored' | 'dropped' | 'marked', key: string, value?: unknown];

/** Takes a message. Or the topic is `restored`, with an empty key: back from the back/forward cache, this page has missed every message. */
export type Receive = (topic: Message[0] | 'restored', key: string, value?: unknown) => void;

export interface Channel {
  /** Opens the channel if need be. False where other tabs cannot be reached. */
  isOpen(): boolean;
  post(message: Message): void;
}

export function createChannel(name: string, receive: Receive): Channel {
  let channel: BroadcastChannel | undefined;
  let started = false;
  function open(): void {
    // A message would evict the page from the back/forward cache.
    channel = isPageHidden() ? undefined : attempt(() => new BroadcastChannel(name));
    if (!channel) return;
    channel.onmessage = ({ data }) => {
      if (Array.isArray(data) && typeof data[1] === 'string') receive(...(data as Message));
    };
    unref(channel);
  }
  function isOpen(): boolean {
    if (!started && inBrowser) {
      started = true;
      open();
      onPage('hidden', () => {
        channel?.close();
        channel = undefined;
      });
      onPage('restored', () => {
        open();
        receive('restored', '');
      });
    }
    return !!channel;
  }
  watchPage();
  return {
    isOpen,
    post(message) {
      if (isOpen()) channel?.postMessage(message);
    },
  };
}
