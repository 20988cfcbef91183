import type { Allowance } from '../scheduler/budget/allowance.js';
import type { Log } from '../scheduler/budget/log.js';
import { after } from '../scheduler/budget/log.js';
import type { Budget } from '../scheduler/budget/record.js';
import { matchesOf } from './quotas/reach.js';
import { hasLimits, peekLearned } from './record.js';
import { paceOf } from './silent/pace-wait.js';
import { flightsIn, type Target, weightOf } from './target.js';

/** The server's limits of a known size that a call may draw on. */
export function learnedAllowances(budget: Budget, target: Target): Allowance[] {
  const { now, owners } = budget;
  const learned = peekLearned(budget);
  if (!hasLimits(learned)) return [];
  const flying = weightOf(flightsIn(Object.values(owners)));
  const rolling = (log: Log, spanMs: number): Log => [...after(log, now - spanMs), [now, flying]];
  const all = matchesOf(learned, target, now).flatMap(({ quota }) => {
    const { limit: size = quota.top, remaining, spanMs, endsAt, firstResetMs, refill } = quota;
    const announced: Allowance = {
      reason: 'server-quota',
      size,
      spanMs,
      log: [endsAt > now ? [endsAt - spanMs, size - remaining + flying] : [now, flying]],
    };
    // A window that opens with its reset this near shows calls that come back one by one.
    const slides = refill !== 'steady' && 2 * firstResetMs < spanMs;
    return slides ? [announced, { ...announced, log: rolling(quota.log, spanMs) }] : announced;
  });
  const pace = paceOf(learned, target);
  if (pace?.gap) all.push({ reason: 'server-pace', size: 1, spanMs: pace.gap.ms, log: [[now, 1]] });
  else if (pace)
    all.push({ reason: 'server-pace', size: pace.burst, spanMs: pace.windowMs, log: rolling(pace.log, pace.windowMs) });
  return all;
}
