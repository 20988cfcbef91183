// Passes what calls meet between the pauses and the paces.

import type { Outcome } from '../../rules/outcome.js';
import { namedWaitMs } from '../../rules/retries.js';
import type { Wait } from '../../scheduler/budget/record.js';
import type { Learned } from '../record.js';
import { endOf, hasRun, hasServed, runBefore } from '../served.js';
import type { Candidate, Flight, Target } from '../target.js';
import { notePause, noteRefused, noteServed, type Pace } from './pace.js';
import { paceOf, paceWait } from './pace-wait.js';
import { type Expectation, kindOf, noteRefusal, noteSuccess, pausesOf } from './pause.js';
import { pauseWait } from './pause-wait.js';
import { isSameUser } from './reach.js';

/** A limit that several routes have met counts the calls of the others too. */
const sharedPacesOf = (learned: Learned, flight: Flight): Pace[] =>
  learned.paces.filter((pace) => pace.routes.length > 1 && isSameUser(pace, flight));

export function learnRefusal(learned: Learned, flight: Flight, outcome: Outcome, now: number): void {
  const kind = kindOf(outcome);
  // The pace that a refusal of this kind puts to the test, if any.
  let pace: Pace | undefined;
  if (kind !== 'unavailable' && hasServed(learned.served, flight)) pace = paceOf(learned, flight);
  if (kind === 'ordered' || kind === 'untimed') pace ??= sharedPacesOf(learned, flight)[0];
  // A refusal about everything or about one resource says nothing about a rate.
  const run = outcome.scope ? [] : runBefore(learned.served, flight.sentAt);
  const expect = (pausedAt: number | undefined): Expectation =>
    pace ? noteRefused(pace, flight, pausedAt, now) : { run };
  noteRefusal(learned, flight, outcome, expect, now);
}

/** Returns true if the success has ended a pause. */
export function learnSuccess(learned: Learned, flight: Flight, now: number): boolean {
  // A refusal that only one call has met says nothing about a rate.
  const ended = noteSuccess(learned, flight, now).filter(
    (pause) => flight.sentAt >= pause.startedAt && (pause.kind !== 'untimed' || pause.isConfirmed),
  );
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
  if (pace && !pausesOf(learned, candidate.target).length) waits.push(paceWait(pace, learned, candidate));
  for (const wait of waits) if (pace && wait?.since) wait.since = Math.max(wait.since, endOf(pace.log));
  return waits;
}

/** Whether this refusal is the price of finding a limit, and so uses up none of the call's retries. */
export function isFindingLimit(learned: Learned, target: Target, outcome: Outcome, now: number): boolean {
  if (outcome.retryAfterMs === 0 || outcome.kind !== 'refused') return false;
  const pause = pausesOf(learned, target).find((each) => each.kind === kindOf(outcome));
  // The pause may not have begun yet, as the store hears of the refusal later.
  const hasTime = namedWaitMs(outcome) !== undefined && hasServed(learned.served, target);
  return hasTime || pause?.wasServed || hasRun(learned.served, target, now);
}

/** For how long nothing like this call has been served. */
export function pausedMsOf(learned: Learned, target: Target, now: number): number {
  return Math.max(0, ...pausesOf(learned, target).map((pause) => now - pause.startedAt));
}
