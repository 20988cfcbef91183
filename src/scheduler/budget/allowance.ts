// Any limit whose size is known, in one shape: the user's rate, a server's quota, or a measured pace.
import type { Rules } from './admission.js';
import { type Log, totalWeight } from './log.js';
import { meterFor, spentOn } from './rates.js';
import type { Budget, WaitReason } from './record.js';

export interface Allowance {
  reason: WaitReason;
  size: number;
  spanMs: number;
  /** What is spent. Each entry comes back a span after its time. */
  log: Log;
  /** It comes back evenly instead, as in a bucket. */
  isSteady?: boolean;
}

/** What a job leaves for lone calls at the start of a span. A measured pace may be too high, so more of that. */
export const keptOf = ({ size, reason }: Allowance, share: number): number =>
  Math.floor(size * share * (reason === 'server-pace' ? 2 : 1));

export const roomIn = ({ size, log }: Allowance): number => size - totalWeight(log);

/**
 * When the last of this weight can start, which may be many spans away. With a `keptShare` some room stays free, and less
 * as its return comes nearer. It shrinks slowly at first, as clicks come in clusters, and is gone just before the end.
 */
export function lastStartAt(allowance: Allowance, weight: number, keptShare: number, now: number): number {
  const { size, spanMs, log, isSteady } = allowance;
  const kept = keptOf(allowance, keptShare);
  if (isSteady)
    return now + ((Math.min(weight + kept / 3, Math.max(weight, size)) - roomIn(allowance)) * spanMs) / size;
  const spans = Math.max(0, Math.ceil(weight / size) - 1);
  let room = size * (spans + 1) - weight;
  let startAt = now;
  for (const [at, spent] of [...log].reverse()) {
    room -= spent;
    const earlyMs = room < 0 ? 0 : spanMs * (room / kept) ** 2 + Math.min(spanMs / 10, 2000);
    if (room < kept) startAt = Math.max(startAt, at + spanMs - earlyMs);
  }
  return startAt + spans * spanMs;
}

export function rateAllowances(budget: Budget, { rate, minInterval }: Rules): Allowance[] {
  const { now, nextStartAt = now, inTransit } = budget;
  const all = rate.map((rule): Allowance => {
    const meter = meterFor(budget, rule);
    const isSteady = rule.kind === 'bucket';
    const spent: Log = isSteady ? [[now, spentOn(meter, now)]] : meter.log;
    return { reason: 'rate', size: rule.capacity, spanMs: rule.spanMs, log: [...spent, ...inTransit], isSteady };
  });
  if (minInterval)
    all.push({ reason: 'min-interval', size: 1, spanMs: minInterval, log: [[nextStartAt - minInterval, 1]] });
  return all;
}
