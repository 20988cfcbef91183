// The bounded lists in which limits are kept.
import { randomId } from '../common/random-id.js';
import { remove } from '../common/remove.js';

/** What every limit has. */
export interface Kept {
  id: string;
  bucket: string;
  /** When it stops holding calls back, and when it is forgotten. */
  endsAt: number;
  keepUntil: number;
  /** When the server last showed it, or was asked. */
  shownAt?: number;
  /** How many calls that it would have turned away have gone to ask. */
  asks?: number;
  /** One that was unlike the refused call has asked too. */
  hasAskedOther?: boolean;
}

/** How long a limit is kept once it holds nothing back: a day if its size is known, and else five minutes. */
export const LONG_MEMORY_MS = 86_400_000;
export const SHORT_MEMORY_MS = 300_000;

export const createLimit = (bucket: string, endsAt: number): Kept => ({
  id: randomId(),
  bucket,
  endsAt,
  keepUntil: endsAt,
});

/** Puts a limit last in its list. When the list is full, the oldest that holds nothing back makes room. */
export function markUsed<T extends Kept & { remaining?: number }>(list: T[], limit: T, now: number): void {
  remove(list, limit);
  const mostLimits = 100;
  if (list.length >= mostLimits) remove(list, list.find((each) => each.endsAt <= now || each.remaining) ?? list[0]);
  list.push(limit);
}
