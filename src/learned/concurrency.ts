// How many calls may run at once.
import { countRunning } from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import { LONG_MEMORY_MS } from './lists.js';
import type { Outcome } from './outcome.js';
import { type Learned, peekLearned } from './record.js';
import { lastServed } from './served.js';
import { type Flight, flightsIn, type Target } from './target.js';

/** As the user set it, if at all. */
export type Concurrency = number | 'auto' | undefined;

/** What `concurrency: 'auto'` has found. */
export interface Width {
  calls: number;
  /** The least load at which the origin struggled, and until when that counts. */
  tooMany: number;
  tooManyUntil: number;
  /** Mean time to an answer under little load, and of late. */
  quietMs: number;
  recentMs: number;
  keepUntil: number;
}

export const DEFAULT_CONCURRENCY = 6;
const WIDEST = 256;
/** A call that has awaited its headers this long is a long poll or a slow report, not load. */
const SLOW_MS = 2000;
const TOO_MANY_MS = 60_000;

export function concurrencyWait(
  budget: Budget,
  concurrency: Concurrency,
  target: Target,
  owners = budget.owners,
): Wait | undefined {
  const running = countRunning({ owners });
  if (typeof concurrency === 'number')
    return running < concurrency ? undefined : { reason: 'concurrency', until: Infinity };
  const learned = concurrency === 'auto' ? peekLearned(budget) : undefined;
  const most = Math.floor(learned?.width?.calls ?? DEFAULT_CONCURRENCY);
  const reason = most < DEFAULT_CONCURRENCY ? 'server-overload' : 'concurrency';
  // On an origin with quotas, a route's first answer says whether it bears the width.
  const isUntried = learned?.quotas.length && !lastServed(learned.served, target);
  if (running < most && !isUntried) return;
  const flights = flightsIn(Object.values(owners));
  const isOwn = ({ route }: Flight): boolean => route === target.route;
  if (isUntried && flights.filter(isOwn).length >= DEFAULT_CONCURRENCY)
    return { reason, until: Infinity, subqueue: target.route };
  const isSlow = ({ sentAt }: Flight): boolean => sentAt + SLOW_MS <= budget.now;
  const recent = flights.filter((flight) => !isSlow(flight));
  const slowElsewhere = flights.filter((flight) => isSlow(flight) && !isOwn(flight));
  if (running - slowElsewhere.length < most) return;
  const until = Math.min(...recent.map(({ sentAt }) => sentAt + SLOW_MS));
  return { reason, until, isUntimed: true, ...(recent.length < most && { subqueue: target.route }) };
}

/**
 * For `'auto'`. Each good answer under load adds a slot, which doubles the width in a round. Trouble halves it, and
 * keeps it under that load for a minute. Returns true if the width alone can explain the trouble.
 */
export function learnWidth(learned: Learned, load: number, { kind, tookMs = 0 }: Outcome, now: number): boolean {
  learned.width ??= {
    calls: DEFAULT_CONCURRENCY,
    tooMany: 0,
    tooManyUntil: 0,
    quietMs: tookMs,
    recentMs: tookMs,
    keepUntil: 0,
  };
  const { width } = learned;
  const isWide = load > DEFAULT_CONCURRENCY;
  width.keepUntil = now + LONG_MEMORY_MS;
  if (kind === 'answered') {
    width.recentMs += (tookMs - width.recentMs) / 8;
    if (!isWide) width.quietMs += (tookMs - width.quietMs) / 4;
  }
  const tooMany = now < width.tooManyUntil ? width.tooMany : Infinity;
  const isSlowing = Math.min(tookMs, width.recentMs) > 2 * width.quietMs + 100;
  if (!isWide && (kind !== 'answered' || width.calls < DEFAULT_CONCURRENCY)) {
    // Trouble under little load is often chance, so the width comes back by a slot in each round.
    width.calls = kind === 'answered' ? width.calls + 1 / width.calls : Math.min(width.calls, Math.max(2, load / 2));
    return false;
  }
  if (kind !== 'answered' || (isWide && isSlowing)) {
    width.tooMany = Math.min(tooMany, load);
    width.tooManyUntil = now + TOO_MANY_MS;
    width.calls = Math.max(DEFAULT_CONCURRENCY, Math.min(width.calls, Math.floor(load / 2)));
    return kind !== 'answered';
  }
  if (3 * load > width.calls && width.calls + 1 <= Math.min(WIDEST, 0.75 * tooMany)) width.calls++;
  return false;
}
