import { remove } from '../../common/remove.js';

/** Weights by time, oldest first: what a rolling window counts. */
export type Log = [at: number, weight: number][];

/** Sums of fractional weights and token times are not exact. */
export const ROUNDING = 1e-6;

export const totalWeight = (log: Log): number => log.reduce((sum, [, weight]) => sum + weight, 0);

export const after = (log: Log, moment: number): Log => log.filter(([at]) => at > moment);

export function append(log: Log, at: number, weight: number, spanMs: number): void {
  const last = log.at(-1);
  // Past this length new entries are merged, which keeps the record small and each check constant in time.
  const longLog = 256;
  const cellOf = (time: number): number => Math.floor((time * 100) / spanMs);
  if (last && at <= last[0]) last[1] += weight;
  else if (last && log.length >= longLog && cellOf(at) === cellOf(last[0])) {
    // An entry that moves to a later time in its hundredth of the window errs on the safe side.
    last[0] = at;
    last[1] += weight;
  } else log.push([at, weight]);
}

export function takeFrom(log: Log, entry: Log[number] | undefined, weight: number): void {
  if (!entry) return;
  entry[1] -= weight;
  if (entry[1] < ROUNDING) remove(log, entry);
}

/** The time of the entry with which this much weight is reached. Infinity if the log holds less. */
export function reachedAt(log: Log, weight: number): number {
  let sum = ROUNDING;
  for (const [at, spent] of log) {
    sum += spent;
    if (sum >= weight) return at;
  }
  return Infinity;
}
