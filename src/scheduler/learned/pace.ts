// Refusals that no quota explains: whom they hold, and for how long.
import { type AppliesTo, laterWait, type Outcome, type Wait } from '../budget/record.js';
import { noteRecovery, noteRefusal, noteSuccess, probeAt, readyAt } from './estimate.js';
import { createLimit, LONG_MEMORY_MS, lastServed, markUsed, remove, SHORT_MEMORY_MS } from './memory.js';
import { RESET_JITTER_MS } from './quota-count.js';
import { type Candidate, PROBE_SPACING_MS, probeEndsAt, weightOf } from './quota-wait.js';
import { addMember, identityOf, MANY, onRoute, POSSIBLE, routeOf, varietyOf } from './reach.js';
import type { Dimension, Flight, Learned, Pace, Target } from './types.js';

/** For this long a refusal also holds the callers that it may not be about. */
const SPILL_MS = 5000;
/** Successes this far apart are not one run. */
export const LULL_MS = 2000;
/** Where nothing shows that the server ever relents, a pause is given up after this many refusals. */
const MOST_REFUSALS_IN_VAIN = 4;

/** What a caller differs in from all that the pace holds; undefined if it is held. Two different members stand for all. */
function differenceOf({ members, reach }: Pace, target: Target): Dimension | undefined {
  if (reach !== 'origin' && varietyOf(members, target, identityOf) < 2) return 'identity';
  if (!reach && varietyOf(members, target, routeOf) < 2) return 'route';
}

const holds = (pace: Pace, target: Target): boolean => pace.bucket === target.bucket && !differenceOf(pace, target);

/** The pace that a caller is under. One that is about its very route comes first. */
export function paceOf({ paces }: Learned, target: Target): Pace | undefined {
  const all = paces.filter((pace) => holds(pace, target));
  return all.find((pace) => onRoute(pace, target).length) ?? all[0];
}

/** Whether its pause may be about this caller too, as nothing has shown the two apart. */
function maySpill(pace: Pace, target: Target): boolean {
  const difference = differenceOf(pace, target);
  return !!pace.pause && pace.bucket === target.bucket && !!difference && !pace.wrongGuesses[difference];
}

const isGivenUp = ({ pause }: Pace): boolean => !!pause && pause.refusals >= (pause.mostRefusals ?? Infinity);

export function paceAppliesTo(pace: Pace): AppliesTo {
  const difference = differenceOf(pace, { identity: '?' } as Target);
  if (differenceOf(pace, { ...pace.members[0], route: '?' } as Target)) return 'route';
  return difference && pace.members[0]?.identity ? 'identity' : 'origin';
}

function waitOn(pace: Pace, { target, maxPause, flights, now }: Candidate): Wait | undefined {
  const { pause, estimate, endsAt, id: subqueue } = pace;
  const reason = pause?.isAnnounced ? 'server-retry-after' : 'server-no-timing';
  if (isGivenUp(pace)) return;
  if (!holds(pace, target)) {
    if (!maySpill(pace, target) || pause!.isSuspected) return;
    return {
      reason,
      until: Math.min(endsAt, pause!.startedAt + SPILL_MS),
      appliesTo: 'origin',
      subqueue: `${subqueue} spill`,
    };
  }
  const own = flights.filter((flight) => holds(pace, flight));
  const wait = { reason: 'server-pace', appliesTo: paceAppliesTo(pace), subqueue } as const;
  const forProbe = { ...wait, until: probeEndsAt(own.filter(({ sentAt }) => !pause || sentAt >= pause.refusedAt)) };
  if (!pause) {
    const until = estimate ? readyAt(estimate, target.weight, weightOf(own), now) : now;
    // An estimate is a guess, so it turns no call away.
    return until - now > maxPause ? forProbe : { ...wait, until };
  }
  if (endsAt <= now) return pause.isAnnounced && !pace.run.served ? undefined : forProbe;
  const isStranger = pace.reach !== 'origin' && varietyOf(pace.members, target, identityOf) < MANY;
  if (pause.isAnnounced && !isStranger) return { ...wait, reason, until: endsAt, ordered: true };
  // The rest is a guess. It holds a call until its patience ends, and then one call asks again every few seconds.
  const patienceEndsAt = pause.startedAt + (pause.isAnnounced ? SPILL_MS : maxPause);
  if (now < patienceEndsAt) return { ...wait, reason, until: Math.min(endsAt, patienceEndsAt), ordered: true };
  if (pause.isSuspected) return;
  const hasJustAsked = pause.refusedAt >= patienceEndsAt && now < pause.refusedAt + PROBE_SPACING_MS;
  return hasJustAsked && !pause.isAnnounced
    ? { ...wait, reason, until: endsAt, ordered: true, since: pause.startedAt }
    : forProbe;
}

/** What keeps a call back after refusals that no quota explains. */
export function paceWait(learned: Learned, candidate: Candidate): Wait | undefined {
  const own = paceOf(learned, candidate.target);
  let longest: Wait | undefined;
  for (const pace of learned.paces) {
    const wait = (pace.pause || pace === own) && waitOn(pace, candidate);
    if (wait && wait.until > candidate.now) longest = laterWait(longest, wait);
  }
  return longest;
}

/** Whether the server has served calls like this one, so that a refusal is likely to pass. */
export function hasServed(learned: Learned, target: Target, pace = paceOf(learned, target)): boolean {
  const { served } = pace?.run ?? learned.run;
  const isWide = !!pace && paceAppliesTo(pace) !== 'route';
  const isApart = !!pace && Object.keys(pace.wrongGuesses).length > 0;
  return !!(lastServed(learned, target) ?? pace?.estimate) || (!isApart && served >= (isWide ? 1 : MANY));
}

/** Whether a refusal of this call is one of the client's own probes, which use up none of its retries. */
export function isProbing(learned: Learned, target: Target, isSuspected: boolean): boolean {
  const pace = paceOf(learned, target);
  return pace ? !isGivenUp(pace) && hasServed(learned, target, pace) : !isSuspected && hasServed(learned, target);
}

function paceForRefusal(learned: Learned, flight: Flight, { retryAfterMs, scope }: Outcome, now: number): Pace {
  const own = paceOf(learned, flight);
  const isStuck =
    own && !own.pause && own.run.served > 2 && own.unserved.includes(flight.route) && paceAppliesTo(own) !== 'route';
  // A route that stays refused while the others are served has a limit of its own.
  if (isStuck) own.members = own.members.filter(({ route }) => route !== flight.route);
  else if (own) return own;
  const shared = learned.paces.find((pace) => {
    if (isStuck || !maySpill(pace, flight) || isGivenUp(pace) || scope === 'route') return false;
    const { isAnnounced, refusedAt } = pace.pause!;
    if (!retryAfterMs || !isAnnounced) return !retryAfterMs && !isAnnounced;
    return [now, refusedAt].some((from) => Math.abs(from + retryAfterMs - pace.endsAt) <= RESET_JITTER_MS);
  });
  const isRunning = flight.sentAt - learned.run.lastAt <= LULL_MS;
  const run = isRunning ? { ...learned.run } : { startedAt: now, lastAt: now, served: 0 };
  const wrongGuesses = isStuck || scope === 'route' ? { route: POSSIBLE } : {};
  return shared ?? { ...createLimit(flight, 0), run, unserved: [], wrongGuesses };
}

export function learnRefusal(learned: Learned, flight: Flight, outcome: Outcome, now: number): void {
  const { retryAfterMs, scope, kind } = outcome;
  const pace = paceForRefusal(learned, flight, outcome, now);
  addMember(pace, flight);
  markUsed(learned.paces, pace, now);
  pace.unserved = [flight.route, ...pace.unserved.filter((route) => route !== flight.route)].slice(0, MANY);
  if (scope === 'global') pace.reach ??= 'identity';
  // A long silence after a pause was given up is no part of it.
  if (isGivenUp(pace) && now > pace.pause!.refusedAt + 60_000) pace.pause = undefined;
  if (!pace.pause) {
    if (pace.estimate) pace.run = noteRefusal(pace.estimate, flight.sentAt, now);
    pace.pause = { startedAt: now, refusals: 0, refusedAt: 0, isAnnounced: false, isSuspected: true };
    pace.endsAt = now;
  }
  const { pause, run } = pace;
  const isNew =
    flight.sentAt >= pause.refusedAt &&
    (!pause.refusals || flight.sentAt >= pace.endsAt || flight.sentAt > pause.refusedAt);
  pause.isSuspected &&= kind === 'suspect';
  if (isNew) {
    pause.refusals++;
    pause.refusedAt = now;
  }
  // A penalty says nothing about the rate that the server allows.
  if (outcome.isPenalty) Object.assign(pace, { estimate: undefined, run: { ...run, served: 0 } });
  const isServed = hasServed(learned, flight, pace);
  // A wait that the server has named twice in vain is only the least.
  const isGuess = !retryAfterMs || (pause.refusals > 2 && isServed && retryAfterMs <= 1000);
  if (isNew || retryAfterMs) {
    const backoffAt = (): number => (isServed ? probeAt(pace, pause, now) : now + 500 * 2 ** pause.refusals);
    const guessedAt = isGuess && isNew ? backoffAt() : 0;
    pace.endsAt = Math.max(pace.endsAt, now + (retryAfterMs ?? 0), guessedAt);
    pause.isAnnounced = !isGuess;
  }
  // One call in a wave answered and the rest failed: that is how nginx limits, and not how an outage begins.
  const isLimiter =
    !pause.isSuspected ||
    (outcome.status &&
      (pace.estimate ||
        (run.served < 6 && run.lastAt > pause.startedAt - 100 && run.startedAt > pause.startedAt - 1000)));
  pause.mostRefusals =
    retryAfterMs || (isServed && isLimiter) ? undefined : MOST_REFUSALS_IN_VAIN + (isServed && outcome.status ? 1 : 0);
  pace.keepUntil = pace.endsAt + (isServed ? LONG_MEMORY_MS : SHORT_MEMORY_MS);
  if (isGivenUp(pace)) learned.revision++;
}

export function learnSuccess(learned: Learned, flight: Flight, now: number): void {
  const { sentAt, weight, route } = flight;
  const own = paceOf(learned, flight);
  for (const pace of [...learned.paces]) {
    const { pause } = pace;
    const isAfterRefusal = !!pause && sentAt >= pause.startedAt && (sentAt > pause.refusedAt || sentAt >= pace.endsAt);
    const difference = differenceOf(pace, flight);
    if (pace !== own && !(pause && holds(pace, flight))) {
      if (!maySpill(pace, flight)) continue;
      // It was on its way when the limit was reached, so it may be part of the run.
      if (!isAfterRefusal) pace.run.served += weight;
      else {
        pace.wrongGuesses[difference!] = POSSIBLE;
        learned.revision++;
      }
      continue;
    }
    if (isAfterRefusal && pause.isAnnounced && sentAt < pace.endsAt) {
      // Another identity has been served during the pause, so the members are refused each for itself.
      remove(learned.paces, pace);
      for (const member of pace.members) {
        markUsed(
          learned.paces,
          {
            ...structuredClone(pace),
            ...createLimit(pace, pace.endsAt),
            members: [member],
            wrongGuesses: { identity: POSSIBLE },
          },
          now,
        );
      }
      continue;
    }
    remove(pace.unserved, route);
    if (isAfterRefusal) {
      const isMeasured = !isGivenUp(pace) && hasServed(learned, flight, pace);
      pace.estimate = isMeasured ? noteRecovery(pace, pause, sentAt) : undefined;
      pace.pause = undefined;
      pace.endsAt = now;
    }
    if (pace.pause) Object.assign(pace.run, { lastAt: now, served: pace.run.served + weight });
    if (pace.estimate) noteSuccess(pace.estimate, weight, sentAt, now);
    if (!pace.pause && !pace.estimate) remove(learned.paces, pace);
  }
}
