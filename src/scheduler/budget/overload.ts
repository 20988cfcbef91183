import { countRunning } from './owners.js';
import type { Budget, Lease, Outcome, Wait } from './record.js';

const RECOVERY_MS = 10_000;

/** The most calls that may run at once, given recent signs of overload. */
export function ceilingOf({ ceiling, now }: Budget): number {
  return ceiling && now - ceiling.loweredAt < RECOVERY_MS ? Math.floor(ceiling.calls) : Infinity;
}

export type Concurrency = number | 'auto' | undefined;

export const capOf = (concurrency: Concurrency): number => (typeof concurrency === 'number' ? concurrency : 6);

export function concurrencyWait(budget: Budget, concurrency: Concurrency): Wait | undefined {
  const running = countRunning(budget);
  if (running >= capOf(concurrency)) return { reason: 'concurrency', until: Infinity };
  if (running >= ceilingOf(budget)) return { reason: 'server-overload', until: Infinity };
}

/** Halves the ceiling once for each round of overloaded answers, and raises it by one for each good round. */
export function learnOverload(budget: Budget, { sentAt }: Lease, { kind }: Outcome, concurrency: number): void {
  const { ceiling, now } = budget;
  if (kind === 'answered' && ceiling) {
    ceiling.calls += 1 / Math.floor(ceiling.calls);
    if (ceilingOf(budget) >= concurrency) budget.ceiling = undefined;
  } else if ((kind === 'overloaded' || kind === 'suspect') && (!ceiling || sentAt >= ceiling.loweredAt)) {
    budget.ceiling = {
      calls: Math.max(1, Math.min(ceilingOf(budget), concurrency) / 2),
      loweredAt: now,
    };
  }
}
