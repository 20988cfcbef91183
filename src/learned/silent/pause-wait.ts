// How long each kind of pause holds a call.
import { totalWeight } from '../../scheduler/budget/log.js';
import type { Wait } from '../../scheduler/budget/record.js';
import type { Served } from '../served.js';
import { askingEndsAt, type Candidate } from '../target.js';
import { FAILING_WAIT_MS, keepsFailing, looksLikeLimit, type Pause, type PauseKind } from './pause.js';
import { appliesTo, holds, isSameUser, wasRefused } from './reach.js';

/** The longest that a route waits for another route's pause. */
export const OTHER_ROUTE_MS = 5000;
/** A refusal after fewer successes than this is weak evidence of a limit, so a new call may put it to the test. */
export const LEAST_RUN = 3;
const MOST_WEAK_REFUSALS = 12;
/** How often a call may ask a server that has said it is unavailable. */
const UNAVAILABLE_ASK_MS = 10_000;
/** How long failures hold a route. That outlasts the usual window of 10 s, and what lasts longer is an outage. */
const FAILING_MS = 20_000;
/** How long refusals hold a route that has never been served. */
const UNSERVED_MS = 61_000;
/** Past `maxPause`, one call asks this often, and those in between are turned away. */
const LATE_ASK_MS = 5000;

/** A rule gives the wait before a call may ask, or `'free'` if the call need not even take its turn. */
type Rule = (pause: Pause, candidate: Candidate) => Partial<Wait> | 'free' | undefined;

export const RULES: Record<PauseKind, Rule> = {
  ordered: (pause) => ({ until: pause.endsAt, ordered: true, since: pause.startedAt }),

  untimed(pause, candidate) {
    // One URL may be refused for itself, so the next call asks at once.
    if (pause.wasServed && !pause.isConfirmed && candidate.target.call !== pause.firstCall) return;
    const isWeak = totalWeight(pause.run) < LEAST_RUN && pause.refusals < MOST_WEAK_REFUSALS;
    if (isWeak && candidate.madeAt > pause.refusedAt && looksLikeLimit(pause)) return;
    const givesUpAt = pause.startedAt + Math.min(candidate.maxPause, looksLikeLimit(pause) ? Infinity : UNSERVED_MS);
    if (candidate.now < givesUpAt) return { until: Math.min(pause.endsAt, givesUpAt), ordered: true };
    if (!looksLikeLimit(pause)) return 'free';
    if (pause.refusedAt >= givesUpAt)
      return { until: Math.min(pause.endsAt, pause.refusedAt + LATE_ASK_MS), ordered: true, isHopeless: true };
  },

  unavailable(pause, candidate) {
    if (candidate.now >= candidate.madeAt + candidate.maxPause) return 'free';
    return {
      until: Math.min(pause.endsAt, pause.refusedAt + UNAVAILABLE_ASK_MS, candidate.madeAt + candidate.maxPause),
    };
  },

  failing(pause, candidate) {
    const givesUpAt = pause.startedAt + Math.min(candidate.maxPause, FAILING_MS);
    // The first call's retries keep their ordinary times, so that a real error is not kept from its caller.
    if (candidate.now >= givesUpAt || (candidate.target.call === pause.firstCall && !pause.hasAnswered)) return 'free';
    // Fetch might have had a new call served, so that one asks sooner.
    const asksAt = candidate.madeAt > pause.refusedAt ? pause.refusedAt + FAILING_WAIT_MS : pause.endsAt;
    if (keepsFailing(pause)) return { until: Math.min(asksAt, givesUpAt) };
  },
};

/** What a pause holds against a call. */
export function pauseWait(pause: Pause, served: Served, candidate: Candidate): Wait | undefined {
  const { kind, id, startedAt, endsAt } = pause;
  const reason = kind === 'ordered' || kind === 'unavailable' ? 'server-retry-after' : 'server-no-timing';
  if (!holds(pause, candidate.target, served)) {
    const mayShare = kind === 'ordered' && pause.wasServed && !pause.isRouteOnly && isSameUser(pause, candidate.target);
    const isShort = endsAt - startedAt <= Math.min(OTHER_ROUTE_MS, candidate.maxPause);
    return mayShare && isShort ? { reason, until: endsAt, subqueue: `${id} other` } : undefined;
  }
  const wait = RULES[kind](pause, candidate);
  if (wait === 'free') return;
  // Calls that may come free apart from the others wait in a line of their own.
  const subqueue = `${id} ${wasRefused(pause, candidate.target)} ${candidate.target.call === pause.firstCall} ${candidate.madeAt > pause.refusedAt}`;
  const asking = candidate.flights.filter((flight) => holds(pause, flight, served));
  const turn = { until: askingEndsAt(asking, kind === 'failing' ? FAILING_WAIT_MS : undefined), isUntimed: true };
  return {
    reason,
    appliesTo: appliesTo(pause),
    subqueue,
    ...(wait && wait.until! > candidate.now ? (wait as { until: number }) : turn),
  };
}
