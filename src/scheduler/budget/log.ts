/** Weights by time, oldest first: what a rolling window counts. */
export type Log = [at: number, weight: number][];

/** Sums of fractional weights and token times are not exact. */
export const ROUNDING = 1e-6;

/** Past this length a log is compacted, which keeps the record small and each check constant in time. */
const LONGEST_LOG = 256;

export const totalWeight = (log: Log): number => log.reduce((sum, [, weight]) => sum + weight, 0);

export const after = (log: Log, moment: number): Log => log.filter(([at]) => at > moment);

export function append(log: Log, at: number, weight: number, spanMs: number): void {
  const last = log.at(-1);
  if (last && at <= last[0]) last[1] += weight;
  else if (log.push([at, weight]) > LONGEST_LOG) {
    // Each entry moves to the last one in its hundredth of the window, which errs on the safe side.
    const cells = new Map<number, Log[number]>();
    for (const [each, spent] of log.splice(0)) {
      const cell = Math.floor((each * 100) / spanMs);
      cells.set(cell, [each, spent + (cells.get(cell)?.[1] ?? 0)]);
    }
    log.push(...cells.values());
  }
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
