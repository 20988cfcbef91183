import { countRunning, inFlight } from '../budget/owners.js';
import type { Budget, Lease, Outcome, Wait } from '../budget/record.js';
import { LONG_MEMORY_MS, lastServed } from './memory.js';
import type { Flight, Learned, Target, Width } from './types.js';

/** As the user set it, if at all. */
export type Concurrency = number | 'auto' | undefined;

export const DEFAULT_CONCURRENCY = 6;
const WIDEST = 256;
/** A call that has awaited its headers this long is a long poll or a slow report, not load. */
const SLOW_MS = 2000;
const RECOVERY_MS = 10_000;
const TOO_MANY_MS = 60_000;

function capOf({ learned }: Budget, concurrency: Concurrency): number {
  return (concurrency === 'auto' ? learned?.width?.calls : concurrency) ?? DEFAULT_CONCURRENCY;
}

/** The most calls that may run at once, given recent signs of overload. */
function ceilingOf({ ceiling, now }: Budget): number {
  return ceiling && now - ceiling.loweredAt < RECOVERY_MS ? Math.floor(ceiling.calls) : Infinity;
}

export function concurrencyWait(
  budget: Budget,
  concurrency: Concurrency,
  target: Target,
  owners = budget.owners,
): Wait | undefined {
  const { learned, ceiling, now } = budget;
  const cap = capOf(budget, concurrency);
  const most = Math.min(cap, ceilingOf(budget));
  const reason = most < cap ? 'server-overload' : 'concurrency';
  const running = countRunning({ owners });
  if (typeof concurrency === 'number' && running >= cap) return { reason: 'concurrency', until: Infinity };
  const isOwn = ({ route }: Flight): boolean => route === target.route;
  // On an origin with quotas, a route's first answer says whether it bears the width.
  const isUntried = concurrency === 'auto' && learned?.quotas.length && !lastServed(learned, target);
  if (running < most && !isUntried) return;
  const flights = inFlight({ owners });
  if (isUntried && flights.filter(isOwn).length >= DEFAULT_CONCURRENCY)
    return { reason, until: Infinity, subqueue: target.route };
  const isSlow = ({ sentAt }: Flight): boolean => sentAt + SLOW_MS <= now;
  const recent = flights.filter((flight) => !isSlow(flight));
  if (recent.length + flights.filter(isSlow).filter(isOwn).length < most) return;
  const until = Math.min(
    most < cap ? ceiling!.loweredAt + RECOVERY_MS : Infinity,
    ...recent.map(({ sentAt }) => sentAt + SLOW_MS || Infinity),
  );
  return { reason, until, isUntimed: true, ...(recent.length < most && { subqueue: target.route }) };
}

/** Halves the ceiling once for each round of overloaded answers, and raises it by one for each good round. */
export function learnOverload(budget: Budget, concurrency: Concurrency, { sentAt }: Lease, { kind }: Outcome): void {
  const { ceiling, now } = budget;
  // With no cap at all, a large one stands in to be halved.
  const cap = Math.min(capOf(budget, concurrency), WIDEST);
  if (kind === 'answered' && ceiling) {
    ceiling.calls += 1 / Math.floor(ceiling.calls);
    if (ceilingOf(budget) >= cap) budget.ceiling = undefined;
  } else if ((kind === 'overloaded' || kind === 'suspect') && (!ceiling || sentAt >= ceiling.loweredAt)) {
    budget.ceiling = { calls: Math.max(1, Math.min(ceilingOf(budget), cap) / 2), loweredAt: now };
  }
}

/**
 * For `'auto'`. Each good answer under load adds a slot, which doubles the width in a round. Trouble halves it, and
 * keeps it under that load for a minute. Returns true if the width alone can explain the trouble.
 */
export function learnWidth(learned: Learned, load: number, { kind, tookMs = 0 }: Outcome, now: number): boolean {
  if (kind === 'unknown') return false;
  learned.width ??= {
    calls: DEFAULT_CONCURRENCY,
    tooMany: 0,
    tooManyUntil: 0,
    quietMs: tookMs,
    recentMs: tookMs,
    keepUntil: 0,
  };
  const width: Width = learned.width;
  const isWide = load > DEFAULT_CONCURRENCY;
  width.keepUntil = now + LONG_MEMORY_MS;
  if (kind === 'answered') {
    width.recentMs += (tookMs - width.recentMs) / 8;
    if (!isWide) width.quietMs += (tookMs - width.quietMs) / 4;
  }
  const tooMany = now < width.tooManyUntil ? width.tooMany : Infinity;
  const isSlowing = Math.min(tookMs, width.recentMs) > 2 * width.quietMs + 100;
  if (kind !== 'answered' || (isWide && isSlowing)) {
    width.tooMany = Math.min(tooMany, load);
    width.tooManyUntil = now + TOO_MANY_MS;
    width.calls = Math.max(DEFAULT_CONCURRENCY, Math.min(width.calls, load >> 1));
    return isWide && kind !== 'answered';
  }
  if (3 * load > width.calls && width.calls + 1 <= Math.min(WIDEST, 0.75 * tooMany)) width.calls++;
  return false;
}
