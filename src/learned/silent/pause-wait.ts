// How long each kind of pause holds a call.

import { isJob } from '../../rules/jobs.js';
import { totalWeight } from '../../scheduler/budget/log.js';
import type { Wait } from '../../scheduler/budget/record.js';
import type { Served } from '../served.js';
import { hasServed, LEAST_RUN } from '../served.js';
import { ASKING_MS, askingEndsAt, type Candidate } from '../target.js';
import { FAILING_WAIT_MS, keepsFailing, type Pause } from './pause.js';
import { appliesTo, holds, isSameUser, wasRefused } from './reach.js';

/** The longest that a route waits for another route's pause. */
export const OTHER_ROUTE_MS = 5000;

/** What a pause holds against a call. */
export function pauseWait(pause: Pause, served: Served, candidate: Candidate): Wait | undefined {
  const { kind, id, startedAt, refusedAt, endsAt, wasServed } = pause;
  const { target, flights, madeAt, maxPause, now } = candidate;
  const reason = kind === 'ordered' || kind === 'unavailable' ? 'server-retry-after' : 'server-no-timing';
  if (!holds(pause, target, served)) {
    const mayShare = kind === 'ordered' && wasServed && !pause.isRouteOnly && isSameUser(pause, target);
    const isShort = endsAt - startedAt <= Math.min(OTHER_ROUTE_MS, maxPause);
    return mayShare && isShort ? { reason, until: endsAt, subqueue: `${id} other` } : undefined;
  }
  // These set a call apart from the others that the pause holds, so that it may come free before them.
  const route = wasRefused(pause, target) ? 'refused' : 'presumed';
  // The first call is the one that began the pause, and a new call was made after the last refusal.
  const role = target.call === pause.firstCall ? 'first' : 'follower';
  const age = madeAt > refusedAt ? 'new' : 'old';
  // The wait before a call may ask, or `'free'` if the call need not even take its turn.
  const ruledWait = (): Omit<Wait, 'reason'> | 'free' | undefined => {
    if (kind === 'ordered') return { until: endsAt, ordered: true, since: startedAt };

    if (kind === 'unavailable') {
      // How often a call may ask a server that has said it is unavailable.
      const unavailableAskMs = 10_000;
      if (now >= madeAt + maxPause) return 'free';
      return { until: Math.min(endsAt, refusedAt + unavailableAskMs, madeAt + maxPause) };
    }

    if (kind === 'failing') {
      // How long failures hold a route. That outlasts the usual window of 10 s, and what lasts longer is an outage.
      const failingMs = 20_000;
      const givesUpAt = startedAt + Math.min(maxPause, failingMs);
      // The first call's retries keep their ordinary times, so that a real error is not kept from its caller.
      if (now >= givesUpAt || (role === 'first' && !pause.hasAnswered)) return 'free';
      // Fetch might have had a new call served, so that one asks sooner.
      const asksAt = age === 'new' ? refusedAt + FAILING_WAIT_MS : endsAt;
      return keepsFailing(pause) ? { until: Math.min(asksAt, givesUpAt) } : undefined;
    }

    // One URL may be refused for itself, so the next call asks at once.
    if (wasServed && !pause.isConfirmed && role === 'follower') return;
    const mostWeakRefusals = 12;
    const isWeak = totalWeight(pause.run) < LEAST_RUN && pause.refusals < mostWeakRefusals;
    if (wasServed && isWeak && age === 'new') return;
    // How long refusals hold a call when nothing shows that they will pass.
    const unservedMs = 61_000;
    // The same for a lone call.
    const loneMs = 7000;
    // On a route that has worked, the first call to be refused has waited for all.
    const doubtEndsAt = isJob(target)
      ? startedAt + unservedMs
      : (hasServed(served, target) ? startedAt : madeAt) + loneMs;
    const givesUpAt = Math.min(startedAt + maxPause, wasServed ? Infinity : doubtEndsAt);
    if (now < givesUpAt) return { until: Math.min(endsAt, givesUpAt), ordered: true };
    if (!wasServed) return 'free';
    if (refusedAt >= givesUpAt) return { until: endsAt, ordered: true, isHopeless: true };
  };
  const ruled = ruledWait();
  if (ruled === 'free') return;
  const subqueue = `${id} ${route} ${role} ${age} ${isJob(target)}`;
  const wait: Omit<Wait, 'until'> = { reason, appliesTo: appliesTo(pause), subqueue, source: pause };
  if (ruled && ruled.until > now) return { ...wait, ...ruled };
  const asking = flights.filter((flight) => holds(pause, flight, served));
  return { ...wait, until: askingEndsAt(asking, kind === 'failing' ? FAILING_WAIT_MS : ASKING_MS), isUntimed: true };
}
