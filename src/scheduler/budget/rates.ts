import { append, type Log, ROUNDING, reachedAt, takeFrom, totalWeight } from './log.js';
import type { Budget, Lease, Meter } from './record.js';

/** A configured rate, ready for use. */
export interface RateRule extends Pick<Meter, 'kind' | 'spanMs' | 'tokenMs'> {
  /** Rules with one key count on one meter, whichever tab set them. */
  key: string;
  /** The most weight that can start at once. */
  capacity: number;
}

/** The meter of a limiter's `quota`, with the totals of the changes made by hand. Both only grow, so copies merge. */
export type QuotaMeter = Meter & { added?: number; removed?: number };

function countOn(meter: Meter, at: number, weight: number): void {
  const last = meter.log.at(-1);
  if (meter.kind === 'bucket') {
    meter.fullAt = Math.min(Math.max(meter.fullAt, at) + weight * meter.tokenMs, at + meter.spanMs);
  } else if (last && meter.kind === 'fixed' && at < last[0] + meter.spanMs) {
    // A fixed window is one entry, dated at its first call, so it all expires at once.
    last[1] += weight;
  } else append(meter.log, at, weight, meter.spanMs);
}

/** Counts a call that has reached the server, on every meter, so that tabs with other rates see it too. */
export function count(budget: Budget, at: number, weight: number): void {
  for (const meter of Object.values(budget.meters)) countOn(meter, at, weight);
}

/** The weight that still counts on a meter. */
export const spentOn = (meter: Meter, now: number): number =>
  totalWeight(meter.log) + Math.max(0, meter.fullAt - now) / meter.tokenMs;

/** A new meter starts from whichever other would fill it most, so that changing a rate lets no burst out. */
export function meterFor({ meters, now }: Budget, { key, kind, spanMs, tokenMs }: RateRule): Meter {
  if (meters[key]) return meters[key];
  const createMeter = (spends: Log): Meter => {
    const meter: Meter = { kind, spanMs, tokenMs, fullAt: 0, log: [] };
    for (const [at, weight] of spends) if (weight && at + spanMs > now) countOn(meter, at, weight);
    return meter;
  };
  const choices = Object.values(meters).map((other) =>
    createMeter(other.kind === 'bucket' ? [[now, spentOn(other, now)]] : other.log),
  );
  meters[key] = choices.sort((a, b) => spentOn(b, now) - spentOn(a, now))[0] ?? createMeter([]);
  return meters[key];
}

/** When a call of this weight fits the rule. */
export function rateReadyAt(budget: Budget, rule: RateRule, weight: number): number {
  const { inTransit, now } = budget;
  const { log, fullAt } = meterFor(budget, rule);
  if (rule.kind === 'bucket') {
    const spare = rule.capacity - totalWeight(inTransit) - weight;
    // Tokens in transit do not start to refill until they arrive.
    const refilledAt = Math.max(fullAt, spare < -ROUNDING ? (inTransit[0]?.[0] ?? now) : now);
    return Math.ceil(refilledAt - spare * rule.tokenMs - 0.001);
  }
  const excess = totalWeight(log) + totalWeight(inTransit) + weight - rule.capacity;
  return excess > ROUNDING ? reachedAt([...log, ...inTransit], excess) + rule.spanMs : now;
}

/** The weight that the rule would let start now. */
export function rateRemaining(budget: Budget, rule: RateRule): number {
  const spent = spentOn(meterFor(budget, rule), budget.now) + totalWeight(budget.inTransit);
  return Math.max(0, Math.floor(rule.capacity - spent + ROUNDING));
}

/** Takes a call out of transit: it has been answered, or with `refund` was never sent. */
export function settleRates(budget: Budget, { sentAt, dueAt, weight }: Lease, refund: boolean): void {
  const { inTransit, meters, now } = budget;
  const entry = dueAt > now ? inTransit.find(([at]) => at >= dueAt) : undefined;
  takeFrom(inTransit, entry, weight);
  // Once the clock has moved, it may be up to a millisecond behind the true time.
  if (entry && !refund) count(budget, now > sentAt ? now + 1 : now, weight);
  if (entry || !refund) return;
  // Work that never started has been counted, and comes off every meter.
  for (const meter of Object.values(meters)) {
    const { kind, log, spanMs, tokenMs } = meter;
    // What has refilled since may have been spent again.
    if (kind === 'bucket') meter.fullAt -= Math.max(0, weight * tokenMs - (now - dueAt));
    else if (now < dueAt + spanMs) {
      const counted = log.find(([at]) => (kind === 'fixed' ? at <= dueAt : at >= dueAt));
      takeFrom(log, counted, weight);
    }
  }
}
