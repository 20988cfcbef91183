import type { Call } from '../call/call.js';

const waiting = new Set<() => void>();
let isHidden: boolean | undefined;

/** Whether this call must leave now or never. Asking also starts the watch on the page. */
export function isLastChance(call: Call): boolean {
  if (isHidden === undefined) {
    isHidden = false;
    globalThis.addEventListener?.('pagehide', () => {
      isHidden = true;
      for (const callback of waiting) callback();
    });
    globalThis.addEventListener?.('pageshow', () => {
      isHidden = false;
    });
  }
  return isHidden && call.keepalive;
}

/** Calls back when that moment comes, and returns the function that stops watching. */
export function onLastChance(call: Call, callback: () => void): () => void {
  if (call.keepalive) waiting.add(callback);
  return () => waiting.delete(callback);
}
