// How long each kind of pause holds a call.

import { isJob } from '../../rules/jobs.js';
import { totalWeight } from '../../scheduler/budget/log.js';
import type { Wait } from '../../scheduler/budget/record.js';
import type { Served } from '../served.js';
import { hasServed, LEAST_RUN } from '../served.js';
import { ASKING_MS, askingEndsAt, type Candidate } from '../target.js';
import { FAILING_WAIT_MS, keepsFailing, looksLikeLimit, type Pause, type PauseKind } from './pause.js';
import { appliesTo, holds, isSameUser, wasRefused } from './reach.js';

/** The longest that a route waits for another route's pause. */
export const OTHER_ROUTE_MS = 5000;
const MOST_WEAK_REFUSALS = 12;
/** How often a call may ask a server that has said it is unavailable. */
const UNAVAILABLE_ASK_MS = 10_000;
/** How long failures hold a route. That outlasts the usual window of 10 s, and what lasts longer is an outage. */
const FAILING_MS = 20_000;
/** How long refusals hold a call when nothing shows that they will pass. */
const UNSERVED_MS = 61_000;
/** The same for a lone call. */
const LONE_MS = 7000;

/** What sets a call apart from the others that a pause holds, so that it may come free before them. */
interface CallKind {
  /** Its route has been refused, or is only taken to share the limit. */
  route: 'refused' | 'presumed';
  /** The first call is the one that began the pause. */
  role: 'first' | 'follower';
  /** A new call was made after the last refusal. */
  age: 'new' | 'old';
  wasServed: boolean;
}

const callKindOf = (pause: Pause, served: Served, { target, madeAt }: Candidate): CallKind => ({
  route: wasRefused(pause, target) ? 'refused' : 'presumed',
  role: target.call === pause.firstCall ? 'first' : 'follower',
  age: madeAt > pause.refusedAt ? 'new' : 'old',
  wasServed: hasServed(served, target),
});

/** A rule gives the wait before a call may ask, or `'free'` if the call need not even take its turn. */
type Rule = (pause: Pause, candidate: Candidate, call: CallKind) => Omit<Wait, 'reason'> | 'free' | undefined;

export const RULES: Record<PauseKind, Rule> = {
  ordered: (pause) => ({ until: pause.endsAt, ordered: true, since: pause.startedAt }),

  untimed(pause, candidate, call) {
    // One URL may be refused for itself, so the next call asks at once.
    if (pause.wasServed && !pause.isConfirmed && call.role === 'follower') return;
    const isWeak = totalWeight(pause.run) < LEAST_RUN && pause.refusals < MOST_WEAK_REFUSALS;
    if (isWeak && call.age === 'new' && looksLikeLimit(pause)) return;
    const { target, madeAt, maxPause, now } = candidate;
    // On a route that has worked, the first call to be refused has waited for all.
    const doubtEndsAt = isJob(target)
      ? pause.startedAt + UNSERVED_MS
      : (call.wasServed ? pause.startedAt : madeAt) + LONE_MS;
    const givesUpAt = Math.min(pause.startedAt + maxPause, looksLikeLimit(pause) ? Infinity : doubtEndsAt);
    if (now < givesUpAt) return { until: Math.min(pause.endsAt, givesUpAt), ordered: true };
    if (!looksLikeLimit(pause)) return 'free';
    if (pause.refusedAt >= givesUpAt) return { until: pause.endsAt, ordered: true, isHopeless: true };
  },

  unavailable(pause, candidate) {
    if (candidate.now >= candidate.madeAt + candidate.maxPause) return 'free';
    return {
      until: Math.min(pause.endsAt, pause.refusedAt + UNAVAILABLE_ASK_MS, candidate.madeAt + candidate.maxPause),
    };
  },

  failing(pause, candidate, call) {
    const givesUpAt = pause.startedAt + Math.min(candidate.maxPause, FAILING_MS);
    // The first call's retries keep their ordinary times, so that a real error is not kept from its caller.
    if (candidate.now >= givesUpAt || (call.role === 'first' && !pause.hasAnswered)) return 'free';
    // Fetch might have had a new call served, so that one asks sooner.
    const asksAt = call.age === 'new' ? pause.refusedAt + FAILING_WAIT_MS : pause.endsAt;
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
  const call = callKindOf(pause, served, candidate);
  const ruled = RULES[kind](pause, candidate, call);
  if (ruled === 'free') return;
  const subqueue = `${id} ${call.route} ${call.role} ${call.age} ${isJob(candidate.target)}`;
  const wait: Omit<Wait, 'until'> = { reason, appliesTo: appliesTo(pause), subqueue, source: pause };
  if (ruled && ruled.until > candidate.now) return { ...wait, ...ruled };
  const asking = candidate.flights.filter((flight) => holds(pause, flight, served));
  return { ...wait, until: askingEndsAt(asking, kind === 'failing' ? FAILING_WAIT_MS : ASKING_MS), isUntimed: true };
}
