// Passes what calls meet between the pauses and the paces.
import type { Wait } from '../../scheduler/budget/record.js';
import type { Outcome } from '../outcome.js';
import type { Learned } from '../record.js';
import { hasServed, runBefore } from '../served.js';
import type { Candidate, Flight, Target } from '../target.js';
import { lastServedAt, notePause, noteRefused, noteServed, type Pace } from './pace.js';
import { paceOf, paceWait } from './pace-wait.js';
import { type Expectation, kindOf, looksLikeLimit, noteRefusal, noteSuccess, type Pause, pauseOf } from './pause.js';
import { pauseWait } from './pause-wait.js';
import { holds, isSameUser } from './reach.js';

/** A limit that several routes have met counts the calls of the others too. */
const sharedPaceOf = ({ paces }: Learned, flight: Flight): Pace | undefined =>
  paces.find((pace) => pace.routes.length > 1 && isSameUser(pace, flight));

export function learnRefusal(learned: Learned, flight: Flight, outcome: Outcome, now: number): void {
  const { pauses, served } = learned;
  const kind = kindOf(outcome);
  const own = hasServed(served, flight) && paceOf(learned, flight);
  const pace = kind !== 'unavailable' && (own || (kind !== 'failing' && sharedPaceOf(learned, flight)));
  // A refusal about everything or about one resource says nothing about a rate.
  const run = outcome.scope ? [] : runBefore(served, flight.sentAt);
  const expect = (pausedAt: number | undefined): Expectation =>
    pace ? noteRefused(pace, flight, pausedAt, now) : { run };
  noteRefusal(pauses, served, flight, outcome, expect, now);
}

/** A refusal that only one call has met says nothing about a rate. */
const isMeasure = ({ kind, startedAt, isConfirmed }: Pause, { sentAt }: Flight): boolean =>
  sentAt >= startedAt && (kind !== 'untimed' || isConfirmed);

/** Returns true if the success has ended a pause. */
export function learnSuccess(learned: Learned, flight: Flight, now: number): boolean {
  const { pauses, paces, served } = learned;
  let pace = paceOf(learned, flight) ?? sharedPaceOf(learned, flight);
  const ended = noteSuccess(pauses, served, flight, now).filter((pause) => isMeasure(pause, flight));
  for (const pause of ended) pace = notePause(paces, pace, pause, flight.sentAt, now);
  if (pace) noteServed(paces, pace, flight, now);
  return ended.length > 0;
}

/** What keeps a call back after refusals that no quota explains. */
export function silentWaits(learned: Learned, candidate: Candidate): (Wait | undefined)[] {
  const { pauses, served } = learned;
  const { target } = candidate;
  const pace = paceOf(learned, target);
  const waits = pauses.map((pause) => pauseWait(pause, served, candidate));
  if (pace && !pauses.some((pause) => holds(pause, target, served))) waits.push(paceWait(pace, learned, candidate));
  for (const wait of waits) if (pace && wait?.since) wait.since = Math.max(wait.since, lastServedAt(pace));
  return waits;
}

/** Whether this refusal is the price of finding a limit, and so uses up none of the call's retries. */
export function isFindingLimit(learned: Learned, target: Target, outcome: Outcome): boolean {
  const { pauses, served } = learned;
  if (outcome.retryAfterMs === 0 || outcome.kind !== 'refused') return false;
  if (hasServed(served, target)) return true;
  const pause = pauseOf(pauses, kindOf(outcome), target, served);
  return !!pause && looksLikeLimit(pause);
}

/** For how long nothing like this call has been served. */
export function pausedMsOf({ pauses, served }: Learned, target: Target, now: number): number {
  return Math.max(0, ...pauses.filter((pause) => holds(pause, target, served)).map(({ startedAt }) => now - startedAt));
}
