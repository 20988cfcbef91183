// How many calls may run at once.
import { SLOW_MS } from '../../rules/flights.js';
import { DEFAULT_CONCURRENCY, isJob } from '../../rules/jobs.js';
import { countRunning } from '../../scheduler/budget/owners.js';
import type { Budget, Wait } from '../../scheduler/budget/record.js';
import { peekLearned } from '../record.js';
import { lastServed } from '../served.js';
import { type Flight, flightsIn, type Target } from '../target.js';

/** As the user set it, if at all. */
export type Concurrency = number | 'auto' | undefined;

export function concurrencyWait(
  budget: Budget,
  concurrency: Concurrency,
  target: Target,
  owners = budget.owners,
): Wait | undefined {
  if (typeof concurrency === 'number')
    return countRunning({ owners }) < concurrency ? undefined : { reason: 'concurrency', until: Infinity };
  // The default is for jobs alone.
  const isCounted = (call: Target): boolean => concurrency === 'auto' || isJob(call);
  if (!isCounted(target)) return;
  const flights = flightsIn(Object.values(owners)).filter(isCounted);
  const learned = concurrency === 'auto' ? peekLearned(budget) : undefined;
  const most = Math.floor(learned?.width?.calls ?? DEFAULT_CONCURRENCY);
  const reason = most < DEFAULT_CONCURRENCY ? 'server-overload' : 'concurrency';
  // On an origin with quotas, a route's first answer says whether it bears the width.
  const isUntried = !!learned?.quotas.length && !lastServed(learned.served, target);
  if (flights.length < most && !isUntried) return;
  const isOwn = (flight: Flight): boolean => flight.route === target.route;
  if (isUntried && flights.filter(isOwn).length >= DEFAULT_CONCURRENCY)
    return { reason, until: Infinity, subqueue: target.route };
  const isRecent = (flight: Flight): boolean => flight.sentAt + SLOW_MS > budget.now;
  // A slow call on another route takes no slot.
  if (flights.filter((flight) => isRecent(flight) || isOwn(flight)).length < most) return;
  const recent = flights.filter(isRecent);
  const until = Math.min(...recent.map((flight) => flight.sentAt + SLOW_MS));
  const wait: Wait = { reason, until, isUntimed: true };
  if (recent.length < most) wait.subqueue = target.route;
  return wait;
}
