import { type AppliesTo, laterWait, type Wait } from '../../scheduler/budget/record.js';
import type { Learned } from '../record.js';
import {
  ASKING_MS,
  askingEndsAt,
  type Caller,
  type Candidate,
  type Flight,
  MANY,
  shapeOf,
  type Target,
  weightOf,
} from '../target.js';
import { opensAt, type Quota } from './count.js';
import { CERTAIN, type Guess, identityOf, isMember, LIKELY, POSSIBLE, quotasOf, routeOf } from './reach.js';

/** A wait of up to a minute and a bit is what a limit usually costs. */
export const LONG_WAIT_MS = 65_000;
/** The longest wait on a guess, by its confidence. For a longer one, a probe goes out to ask. */
const LONGEST_GUESSED_WAIT_MS = [0, 3000, LONG_WAIT_MS];
/** Where routes or identities hardly ever repeat, probes after a refusal are this far apart, and then twice as far. */
export const PROBE_SPACING_MS = 5000;

export const quotaAppliesTo = ({ members, inheritedRoutes }: Quota): AppliesTo =>
  inheritedRoutes !== undefined || new Set(members.map(routeOf)).size > 1 ? 'routes' : 'route';

// Doubt alone never spends the last unit: its answer will tell the truth.
const fits = ({ remaining, unsure }: Quota, weight: number, flights: Target[]): boolean =>
  Math.max(remaining - unsure, Math.min(remaining, weight)) - weightOf(flights) >= weight;

/** Two callers' counts may have fallen together by chance, so the one that has not seen the end of it is not sure. */
function isHearsay({ members, refusals }: Quota, target: Target): boolean {
  const isOneOfTwo = (read: (caller: Caller) => string): boolean =>
    new Set(members.map(read)).size === 2 && read(members.at(-1)!) !== read(target);
  return !refusals && [identityOf, routeOf].some(isOneOfTwo);
}

function mayProbe(quota: Quota, { confidence, dimension }: Guess, candidate: Candidate): boolean {
  const { target, maxPause, now, isForecast } = candidate;
  const { members, refusals, refusedAt = 0 } = quota;
  const waitMs = opensAt(quota) - now;
  if (isForecast && confidence >= LIKELY) return false;
  if (confidence === CERTAIN) return waitMs > LONG_WAIT_MS && isHearsay(quota, target);
  // A quota that one id has counted down alone is as likely to be that id's own.
  const longestMs = dimension === 'ids' && members.length === 1 ? 0 : LONGEST_GUESSED_WAIT_MS[confidence]!;
  if (waitMs <= Math.min(longestMs, maxPause)) return false;
  const alike = members.filter((member) => shapeOf(member) === shapeOf(target));
  if (!refusals || new Set(alike.map(dimension === 'identity' ? identityOf : routeOf)).size < MANY) return true;
  // One refusal has spoken for the whole kind. Only a call that would be turned away asks again.
  return waitMs > maxPause && now >= refusedAt + PROBE_SPACING_MS * 2 ** (refusals - 1);
}

function waitOn(learned: Learned, quota: Quota, guess: Guess, candidate: Candidate): Wait | undefined {
  const { target, now } = candidate;
  if (fits(quota, target.weight, candidate.flights)) return;
  const probes: Flight[] = [];
  const flights = candidate.flights.filter((flight) => {
    const confidence = quotasOf(learned, flight, now).find(([each]) => each === quota)?.[1].confidence ?? 0;
    const isGuess = confidence < CERTAIN || (!quota.remaining && isHearsay(quota, flight));
    if (confidence && isGuess && flight.sentAt + ASKING_MS > now) probes.push(flight);
    return confidence >= LIKELY || probes.includes(flight);
  });
  if (fits(quota, target.weight, flights)) return;

  const wait = { reason: 'server-quota', appliesTo: quotaAppliesTo(quota), subqueue: quota.id } as const;
  const until = opensAt(quota);
  if (until <= now) {
    // After a reset one call goes first, and its headers open the rest.
    const isStranger = guess.confidence === POSSIBLE && guess.dimension === 'route';
    return isStranger ? undefined : { ...wait, until: askingEndsAt(flights) };
  }
  if (mayProbe(quota, guess, candidate)) return { ...wait, until: askingEndsAt(probes), subqueue: `${quota.id} probe` };
  if (quota.remaining >= target.weight)
    return { ...wait, until: probes.length ? Math.min(until, askingEndsAt(probes)) : until };
  return { ...wait, until, ordered: true, ...(quota.isOrdered && { reason: 'server-retry-after' }) };
}

/** What keeps a call back under the quotas that the server has announced. */
export function quotaWait(learned: Learned, candidate: Candidate): Wait | undefined {
  const { target, flights, now } = candidate;
  if (learned.quotas.every((quota) => fits(quota, target.weight, flights))) return;
  let longest: Wait | undefined;
  for (const [quota, guess] of quotasOf(learned, target, now)) {
    const wait = waitOn(learned, quota, guess, candidate);
    // Calls that are held on a guess may come free one by one, so each kind waits in its own line.
    if (wait && (guess.confidence < CERTAIN || !isMember(quota, target)))
      wait.subqueue += ` ${guess.confidence} ${shapeOf(target)}`;
    if (wait && wait.until > now) longest = laterWait(longest, wait);
  }
  return longest;
}
