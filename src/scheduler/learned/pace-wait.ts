// Whom a refusal holds when no quota explains it, and for how long.
import { type AppliesTo, laterWait, type Wait } from '../budget/record.js';
import { readyAt } from './estimate.js';
import { lastServed } from './memory.js';
import { type Candidate, LONG_WAIT_MS, PROBE_SPACING_MS, probeEndsAt, weightOf } from './quota-wait.js';
import {
  type Guess,
  identityOf,
  idsOf,
  LIKELY,
  MANY,
  onRoute,
  quotasOf,
  routeOf,
  shapeOf,
  varietyOf,
} from './reach.js';
import type { Caller, Dimension, Learned, Pace, Quota, Target } from './types.js';

/** For this long a refusal also holds the callers that it may not be about. */
const SPILL_MS = 5000;

/** What sets a caller apart from the pace's members, where they have fewer than `least` values of it between them. */
export function differenceOf({ members, reach, wrongGuesses }: Pace, caller: Caller, least = 2): Dimension | undefined {
  if (reach !== 'origin' && varietyOf(members, caller, identityOf) < least) return 'identity';
  if (!reach && varietyOf(members, caller, routeOf) < least) return 'route';
  if (wrongGuesses.ids && varietyOf(members, caller, idsOf) < Infinity) return 'ids';
}

/** What leaves it open whether a pause holds a caller. Three routes settle that, but users more often have a limit each. */
export const doubtAbout = (pace: Pace, caller: Caller): Dimension | undefined =>
  differenceOf(pace, caller, MANY) === 'identity' ? 'identity' : differenceOf(pace, caller, 3);

/** Two refused routes stand for all routes, and two identities for all identities. */
export const holds = (pace: Pace, target: Target): boolean =>
  pace.bucket === target.bucket && !differenceOf(pace, target);

/** The pace that a caller is under. One that is about its very route comes first. */
export function paceOf({ paces }: Learned, target: Target): Pace | undefined {
  const all = paces.filter((pace) => holds(pace, target));
  return all.find((pace) => onRoute(pace, target).length) ?? all[0];
}

/** Whether it may be about this caller too, as nothing has shown the two apart. */
export function mayHold(pace: Pace, target: Target): boolean {
  const difference = pace.bucket === target.bucket && differenceOf(pace, target);
  return !!difference && !pace.wrongGuesses[difference];
}

export const maySpill = (pace: Pace, target: Target): boolean => !!pace.pause && mayHold(pace, target);

export function paceAppliesTo(pace: Pace): AppliesTo {
  const { identity = '' } = pace.members[0] ?? {};
  if (differenceOf(pace, { identity, route: '?', ids: ['?'] })) return 'route';
  return identity && differenceOf(pace, { identity: '?', route: '?', ids: [] }) ? 'identity' : 'origin';
}

function waitOn(pace: Pace, { target, maxPause, flights, now }: Candidate): Wait | undefined {
  const { pause, estimate, endsAt, id } = pace;
  const reason = pause?.isAnnounced ? 'server-retry-after' : 'server-no-timing';
  const spillEndsAt = Math.min(endsAt, (pause?.startedAt ?? 0) + SPILL_MS);
  if (pace.pause?.isGivenUp) return;
  if (!holds(pace, target)) {
    if (!maySpill(pace, target) || pause!.isSuspected || endsAt <= now) return;
    // After that, one goes to ask whether the pause is about them too.
    const probes = flights.filter((flight) => flight.sentAt >= spillEndsAt && maySpill(pace, flight));
    return { reason, until: Math.max(spillEndsAt, probeEndsAt(probes)), subqueue: `${id} spill` };
  }
  const own = flights.filter((flight) => holds(pace, flight));
  const wait = { reason: 'server-pace', appliesTo: paceAppliesTo(pace), subqueue: id } as const;
  const forProbe = { ...wait, until: probeEndsAt(own.filter(({ sentAt }) => sentAt >= (pause?.refusedAt ?? 0))) };
  if (!pause) {
    const until = estimate ? readyAt(estimate, target.weight, weightOf(own), now) : now;
    // An estimate is a guess, so it turns no call away. Nor may a call that hangs keep the others back.
    return until - now >= maxPause && until > now ? forProbe : { ...wait, until };
  }
  // Where the server has never served them, each caller is to get its answer without a wait for every other's.
  if (endsAt <= now) return pause.isAnnounced && !pause.isServed && pause.refusals > 1 ? undefined : forProbe;
  const order = { ...wait, reason, until: endsAt, ordered: true } as const;
  if (pause.isAnnounced) {
    // That it holds a caller who was not refused is a guess, good for a short pause only.
    const doubt = doubtAbout(pace, target);
    if (!doubt || (doubt === 'route' && endsAt - now <= Math.min(maxPause, LONG_WAIT_MS))) return order;
    const until = Math.max(spillEndsAt, forProbe.until);
    return { ...wait, reason, until, subqueue: `${id} ${doubt} ${pace.members.length}` };
  }
  // A pause of guessed length holds a call until its patience ends. After that, one asks again every few seconds.
  const patienceEndsAt = pause.startedAt + maxPause;
  if (now < patienceEndsAt) return { ...order, until: Math.min(endsAt, patienceEndsAt) };
  const hasJustAsked = pause.refusedAt >= patienceEndsAt && now < pause.refusedAt + PROBE_SPACING_MS;
  if (!pause.isSuspected) return hasJustAsked ? { ...order, since: pause.startedAt } : forProbe;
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
export function hasServed(learned: Learned, target: Target, pace: Pace | undefined, now: number): boolean {
  if (lastServed(learned, target) || pace?.estimate || pace?.pause?.isServed) return true;
  // A count that has run down does not last, even if the clock hides its reset.
  const hasRunDown = ([quota, { confidence }]: [Quota, Guess]): boolean =>
    confidence >= LIKELY && !!quota.hasServed && !quota.remaining;
  if (quotasOf(learned, target, now).some(hasRunDown)) return true;
  if (pace?.wrongGuesses.route) return false;
  // Where routes or identities never repeat, their like stands for them.
  const alike = learned.served.filter((each) => shapeOf(each) === shapeOf(target));
  const hasServedItsLike =
    alike.length >= MANY || alike.filter(({ identity }) => identity === target.identity).length > 1;
  return hasServedItsLike || (!!pace?.run.served && paceAppliesTo(pace) !== 'route');
}

/** Whether a refusal of this call is one of the client's own probes, which use up none of its retries. */
export function isProbing(learned: Learned, target: Target, isSuspected: boolean, now: number): boolean {
  const pace = paceOf(learned, target);
  // A 503 is more often an outage, until a limit has been measured.
  return !pace?.pause?.isGivenUp && (!isSuspected || !!pace?.estimate) && hasServed(learned, target, pace, now);
}
