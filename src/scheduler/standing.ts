/**
 * How near a limit some work is, which decides when the store hears of it.
 * `free`: no limit counts it. `ample` and `spare`: it starts on this page's copy of the budget, and the store is told
 * afterwards. `tight`: the store decides.
 */
export type Standing = 'free' | 'ample' | 'spare' | 'tight';

/** How soon after its start, and after its end, the store is told. */
export const TELL_WITHIN_MS: Record<Standing, number> = { free: 1000, ample: 100, spare: 0, tight: 0 };

/** Tabs cannot see each other's untold work, so each takes only one part in so many of what is left. */
const SHARES = 16;
/** With less left, every start is the store's decision. */
export const LEAST_SPARE = 64;

/** `untold` is the weight that the store has yet to hear of, this work's included. */
export function standingOf(room: number, untold: number): Standing {
  if (room === Infinity) return 'free';
  if (room < Math.max(LEAST_SPARE, SHARES * untold)) return 'tight';
  return room < SHARES * SHARES * untold ? 'spare' : 'ample';
}

/** Other tabs may be counting on the room, so an update leaves the rest to the next, which comes after their reports. */
export const hasTakenEnough = (room: number, taken: number): boolean => room >= SHARES && taken * SHARES > 2 * room;
