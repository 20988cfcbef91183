import type { Call } from '../call/call.js';

const waiting = new Set<() => void>();
let isHidden: boolean | undefined;

/** A listener added during `pagehide` would miss it, so whatever can make a call wait starts the watch. */
export function watchPage(): void {
  if (isHidden !== undefined) return;
  isHidden = false;
  globalThis.addEventListener?.('pagehide', () => {
    isHidden = true;
    for (const callback of waiting) callback();
  });
  globalThis.addEventListener?.('pageshow', () => {
    isHidden = false;
  });
}

/** Whether this call must leave now or never. */
export function isLastChance(call: Call): boolean {
  watchPage();
  return !!isHidden && call.keepalive;
}

/** Calls back when that moment comes, and returns the function that stops watching. */
export function onLastChance(call: Call, callback: () => void): () => void {
  if (call.keepalive) waiting.add(callback);
  return () => waiting.delete(callback);
}
