// Passes what calls meet between the pauses and the paces.

import type { Outcome } from '../../rules/outcome.js';
import { namedWaitMs } from '../../rules/retries.js';
import type { Wait } from '../../scheduler/budget/record.js';
import type { Learned } from '../record.js';
import { hasRun, hasServed, runBefore } from '../served.js';
import type { Candidate, Flight, Target } from '../target.js';
import { lastServedAt, notePause, noteRefused, noteServed, type Pace } from './pace.js';
import { paceOf, paceWait } from './pace-wait.js';
import {
  type Expectation,
  kindOf,
  looksLikeLimit,
  noteRefusal,
  noteSuccess,
  type Pause,
  type PauseKind,
  pauseOf,
} from './pause.js';
import { pauseWait } from './pause-wait.js';
import { holds, isSameUser } from './reach.js';

/** A limit that several routes have met counts the calls of the others too. */
const sharedPacesOf = (learned: Learned, flight: Flight): Pace[] =>
  learned.paces.filter((pace) => pace.routes.length > 1 && isSameUser(pace, flight));

/** The pace that a refusal of this kind puts to the test, if any. */
function refusedPace(learned: Learned, flight: Flight, kind: PauseKind): Pace | undefined {
  if (kind === 'unavailable') return;
  const own = hasServed(learned.served, flight) ? paceOf(learned, flight) : undefined;
  if (kind === 'failing') return own;
  return own ?? sharedPacesOf(learned, flight)[0];
}

export function learnRefusal(learned: Learned, flight: Flight, outcome: Outcome, now: number): void {
  const pace = refusedPace(learned, flight, kindOf(outcome));
  // A refusal about everything or about one resource says nothing about a rate.
  const run = outcome.scope ? [] : runBefore(learned.served, flight.sentAt);
  const expect = (pausedAt: number | undefined): Expectation =>
    pace ? noteRefused(pace, flight, pausedAt, now) : { run };
  noteRefusal(learned.pauses, learned.served, flight, outcome, expect, now);
}

/** A refusal that only one call has met says nothing about a rate. */
const isMeasure = (pause: Pause, flight: Flight): boolean =>
  flight.sentAt >= pause.startedAt && (pause.kind !== 'untimed' || pause.isConfirmed);

/** Returns true if the success has ended a pause. */
export function learnSuccess(learned: Learned, flight: Flight, now: number): boolean {
  const ended = noteSuccess(learned.pauses, learned.served, flight, now).filter((pause) => isMeasure(pause, flight));
  for (const pause of ended)
    notePause(learned.paces, paceOf(learned, flight) ?? sharedPacesOf(learned, flight)[0], pause, flight.sentAt, now);
  // A pause may just have made a pace, and the call's own may be a shared one.
  for (const pace of new Set([paceOf(learned, flight), ...sharedPacesOf(learned, flight)]))
    if (pace) noteServed(learned.paces, pace, flight, now);
  return ended.length > 0;
}

/** What keeps a call back after refusals that no quota explains. */
export function silentWaits(learned: Learned, candidate: Candidate): (Wait | undefined)[] {
  const pace = paceOf(learned, candidate.target);
  const waits = learned.pauses.map((pause) => pauseWait(pause, learned.served, candidate));
  if (pace && !learned.pauses.some((pause) => holds(pause, candidate.target, learned.served)))
    waits.push(paceWait(pace, learned, candidate));
  for (const wait of waits) if (pace && wait?.since) wait.since = Math.max(wait.since, lastServedAt(pace));
  return waits;
}

/** Whether this refusal is the price of finding a limit, and so uses up none of the call's retries. */
export function isFindingLimit(learned: Learned, target: Target, outcome: Outcome, now: number): boolean {
  if (outcome.retryAfterMs === 0 || outcome.kind !== 'refused') return false;
  const pause = pauseOf(learned.pauses, kindOf(outcome), target, learned.served);
  // The pause may not have begun yet, as the store hears of the refusal later.
  const hasTime = namedWaitMs(outcome) !== undefined && hasServed(learned.served, target);
  return hasTime || (!!pause && looksLikeLimit(pause)) || hasRun(learned.served, target, now);
}

/** For how long nothing like this call has been served. */
export function pausedMsOf(learned: Learned, target: Target, now: number): number {
  return Math.max(
    0,
    ...learned.pauses.filter((pause) => holds(pause, target, learned.served)).map((pause) => now - pause.startedAt),
  );
}
