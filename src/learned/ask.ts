import type { Kept } from './lists.js';

const FIRST_GAP_MS = 5000;
const LONGEST_GAP_MS = 60_000;

/** When a call may go in spite of this limit. `differs` is true of one that is unlike the call that was refused. */
export function asksAt(limit: Kept, differs: boolean, now: number): number {
  limit.shownAt ??= now;
  return differs && !limit.hasAskedOther
    ? 0
    : limit.shownAt + Math.min(FIRST_GAP_MS * 2 ** (limit.asks ?? 0), LONGEST_GAP_MS);
}

export function noteAsk(limit: Kept, differs: boolean, now: number): void {
  if (differs && !limit.hasAskedOther) limit.hasAskedOther = true;
  else limit.asks = (limit.asks ?? 0) + 1;
  limit.shownAt = now;
}
