import type { Kept } from './lists.js';

/** When a call may go in spite of this limit. `differs` is true of one that is unlike the call that was refused. */
export function asksAt(limit: Kept, differs: boolean, now: number): number {
  limit.shownAt ??= now;
  const firstGapMs = 5000;
  const longestGapMs = 60_000;
  return differs && !limit.hasAskedOther
    ? 0
    : limit.shownAt + Math.min(firstGapMs * 2 ** (limit.asks ?? 0), longestGapMs);
}

export function noteAsk(limit: Kept, differs: boolean, now: number): void {
  if (differs && !limit.hasAskedOther) limit.hasAskedOther = true;
  else limit.asks = (limit.asks ?? 0) + 1;
  limit.shownAt = now;
}
