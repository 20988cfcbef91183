// A pause lasts from a refusal that no quota explains to the next success. This file alone changes one.

import { copyOf } from '../../common/copy.js';
import { remove } from '../../common/remove.js';
import type { Outcome } from '../../rules/outcome.js';
import { isUnavailable } from '../../rules/outcome.js';
import type { Log } from '../../scheduler/budget/log.js';
import { createLimit, type Kept, markUsed } from '../lists.js';
import { extendRun, hasRun, hasServed, lastServed, type Served } from '../served.js';
import { type Flight, LONG_WAIT_MS, type Target } from '../target.js';
import { EVERY_ROUTE, holds, isSameUser, type Reach, resourceOf, widen } from './reach.js';

/**
 * `ordered`: a refusal with `Retry-After`. `untimed`: one without. `unavailable`: a 503 with `Retry-After`.
 * `failing`: a bare 503 or a network error.
 */
export type PauseKind = 'ordered' | 'untimed' | 'unavailable' | 'failing';

/** Its `endsAt` is when the next call may ask. */
export interface Pause extends Kept, Reach {
  kind: PauseKind;
  /** Its first refusal, and the last of a call that was sent to ask. */
  startedAt: number;
  refusedAt: number;
  /** All its refusals or failures. */
  refusals: number;
  /** The call that began it, and whether any other has been refused too. */
  firstCall: number;
  isConfirmed: boolean;
  /** One of its routes has been served before, so it looks like a limit, and not like a broken route or spent credit. */
  wasServed: boolean;
  /** Another route has been served since it began. */
  isRouteOnly: boolean;
  /** The server has answered, which it has not after a network error. */
  hasAnswered: boolean;
  /** The successes that led up to it. */
  run: Log;
}

/** The part of what was learned that pauses need. */
interface History {
  pauses: Pause[];
  served: Served;
}

/** What the calls before a refusal suggest: the successes that count towards it, and when the next call would fit. */
export interface Expectation {
  run: Log;
  fitsAt?: number;
  /** The routes that have shared the limit before. */
  routes?: string[];
}

/** A new call may ask a route that fails this soon, so that nobody waits a second for one that is back. */
export const FAILING_WAIT_MS = 700;

export function kindOf(outcome: Outcome): PauseKind {
  if (outcome.kind !== 'refused') return 'failing';
  if (!outcome.retryAfterMs) return 'untimed';
  return isUnavailable(outcome) ? 'unavailable' : 'ordered';
}

export function keepsFailing(pause: Pause): boolean {
  // Fewer failures in a row may be chance, or those of a few bad records.
  const leastFailures = 3;
  return pause.isConfirmed && pause.refusals >= leastFailures;
}

/** When to ask again after a refusal that gave no time. */
function nextAskAt(pause: Pause, fitsAt: number, now: number): number {
  const { kind, startedAt, run } = pause;
  if (fitsAt > now) return fitsAt;
  if (kind === 'failing') return now + Math.max(FAILING_WAIT_MS, (now - startedAt) / 2);
  if (!pause.wasServed) {
    // A route that nothing speaks for is asked after these waits, and then this often.
    const unservedWaitsMs = [1000, 3000, 7000];
    const unservedGapMs = 2000;
    return unservedWaitsMs.map((ms) => startedAt + ms).find((at) => at > now) ?? now + unservedGapMs;
  }
  const openedAt = run[0]?.[0] ?? startedAt;
  // The windows that people set, in seconds.
  const usualWindows = [1, 2, 5, 10, 30, 60, 90, 120, 180, 300, 600, 900, 1800, 3600];
  const windowEndsAt = usualWindows.map((seconds) => openedAt + seconds * 1000).find((at) => at > now) ?? Infinity;
  // After a long run, its start says little about the window.
  return Math.min(windowEndsAt, now + Math.max(1000, 4 * (now - startedAt)));
}

/** Whether a call left after the pause's last refusal, and not together with it. */
const wasSentToAsk = (pause: Pause, sentAt: number): boolean =>
  sentAt >= (pause.kind === 'ordered' ? pause.endsAt : pause.refusedAt);

/** The pauses that hold a call. */
export const pausesOf = ({ pauses, served }: History, target: Target): Pause[] =>
  pauses.filter((pause) => holds(pause, target, served));

export function createPause(kind: PauseKind, target: Pick<Target, 'bucket' | 'call'>, run: Log, now: number): Pause {
  return {
    ...createLimit(target.bucket, now),
    routes: [],
    identities: [],
    kind,
    startedAt: now,
    refusedAt: now,
    refusals: 0,
    firstCall: target.call,
    isConfirmed: false,
    wasServed: false,
    isRouteOnly: false,
    hasAnswered: false,
    run: copyOf(run),
  };
}

/** `expect` is told when the pause began, or undefined if this refusal begins it. */
export function noteRefusal(
  learned: History,
  flight: Flight,
  outcome: Outcome,
  expect: (pausedAt: number | undefined) => Expectation,
  now: number,
): void {
  const { retryAfterMs = 0, scope } = outcome;
  const kind = kindOf(outcome);
  const { pauses, served } = learned;
  const isServed = hasServed(served, flight);
  const own = pausesOf(learned, flight).find((each) => each.kind === kind);
  // `Retry-After` is rounded to whole seconds, and answers take time to arrive.
  const sameEndMs = 1500;
  // The refusal of another caller shows the same limit if it names the same end, or names none either.
  const isSameLimit = (pause: Pause): boolean => {
    if (scope || pause.kind !== kind || pause.bucket !== flight.bucket) return false;
    if ((lastServed(served, flight)?.sentAt ?? 0) > pause.startedAt) return false;
    if (kind === 'ordered') return Math.abs(now + retryAfterMs - pause.endsAt) <= sameEndMs;
    return kind === 'untimed' && (!isServed || pause.wasServed);
  };
  const known = own ?? pauses.find(isSameLimit);
  const { run, fitsAt = 0, routes = [] } = expect(known?.startedAt);
  const pause = known ?? createPause(kind, flight, run, now);
  const hasAsked = !known || (!!own && wasSentToAsk(pause, flight.sentAt));
  const route = scope === 'resource' ? resourceOf(flight) : flight.route;
  widen(pause, [scope === 'global' ? EVERY_ROUTE : route], [flight.identity]);
  // The routes of a pace have shared a limit before. That is reason enough for a usual wait, but not for a long one.
  if (kind !== 'failing' && !scope && retryAfterMs <= LONG_WAIT_MS) widen(pause, routes, []);
  pause.hasAnswered ||= !!outcome.status;
  pause.refusals++;
  pause.shownAt = now;
  pause.wasServed ||= kind === 'untimed' ? hasRun(served, flight, flight.sentAt) || !!fitsAt : isServed;
  // A call that fails again may be failing for itself.
  const isOwnTrouble = kind === 'failing' && flight.isRetry;
  pause.isConfirmed ||= (hasAsked && !isOwnTrouble && flight.call !== pause.firstCall) || fitsAt > now;
  pause.isRouteOnly ||= scope === 'resource';
  if (hasAsked) pause.refusedAt = now;
  if (kind === 'ordered' || kind === 'unavailable') pause.endsAt = Math.max(pause.endsAt, now + retryAfterMs);
  else if (hasAsked || pause.endsAt <= now) pause.endsAt = Math.max(pause.endsAt, nextAskAt(pause, fitsAt, now));
  // Failures or refusals this far apart are not one pause.
  const failingMemoryMs = 10_000;
  const refusalMemoryMs = 60_000;
  pause.keepUntil = pause.endsAt + (kind === 'failing' ? failingMemoryMs : refusalMemoryMs);
  markUsed(pauses, pause, now);
}

/** Takes in a success, and returns the pauses that it has ended. */
export function noteSuccess({ pauses, served }: History, flight: Flight, now: number): Pause[] {
  const ended: Pause[] = [];
  for (const pause of pauses.filter((each) => isSameUser(each, flight))) {
    const isHeld = holds(pause, flight, served);
    // A route that answers is not failing, whenever the call left.
    if (isHeld && (pause.kind === 'failing' || flight.isAsk || wasSentToAsk(pause, flight.sentAt))) {
      remove(pauses, pause);
      // The call was not refused for itself.
      pause.isConfirmed ||= !!flight.isRetry;
      ended.push(pause);
    } else if (flight.sentAt <= pause.startedAt || isHeld) {
      pause.wasServed ||= isHeld;
      // It was on its way when the limit was reached, so it is part of the run.
      extendRun(pause.run, flight.weight, now);
    } else pause.isRouteOnly = true;
  }
  return ended;
}
