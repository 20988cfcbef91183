// Whom a pace holds, and for how long.

import { isJob } from '../../rules/jobs.js';
import { shapeOf } from '../../rules/routes.js';
import type { Wait } from '../../scheduler/budget/record.js';
import type { Learned } from '../record.js';
import { endOf, isName, LEAST_RUN } from '../served.js';
import { askingEndsAt, type Candidate, type Target, weightOf } from '../target.js';
import { fitsAt, hasRested, type Pace } from './pace.js';
import { OTHER_ROUTE_MS } from './pause-wait.js';
import { appliesTo, holds, isSameUser, wasRefused } from './reach.js';

/** A pace that one name has met is taken for that of the next name too. */
const paceHolds = (pace: Pace, target: Target, learned: Learned): boolean =>
  holds(pace, target, learned.served) ||
  (isSameUser(pace, target) &&
    shapeOf({ route: pace.routes[0]! }) === shapeOf(target) &&
    isName(learned.served, target));

export const paceOf = (learned: Learned, target: Target): Pace | undefined =>
  learned.paces.find((pace) => paceHolds(pace, target, learned));

export function paceWait(pace: Pace, learned: Learned, candidate: Candidate): Wait | undefined {
  const { target, flights, madeAt, maxPause, now } = candidate;
  const own = flights.filter((flight) => paceHolds(pace, flight, learned));
  const flying = weightOf(own);
  const isWeak = pace.burst < LEAST_RUN && (pace.gap?.ms ?? pace.windowMs) > OTHER_ROUTE_MS;
  const role = isWeak || !wasRefused(pace, target) ? 'asks' : 'waits';
  const wait = {
    reason: 'server-pace',
    appliesTo: appliesTo(pace),
    subqueue: `${pace.id} ${role} ${isJob(target)}`,
  } as const;
  const forAnswers = { ...wait, until: askingEndsAt(own), isUntimed: true };
  // One call may be in flight after a pause, and more as they are served, so that a wrong pace costs few refusals.
  const isRestarting = pace.streak >= 0 && !hasRested(pace, now);
  if (flying && isRestarting && flying >= pace.streak / pace.caution) return forAnswers;
  // Under a gap each unit would be taken as it comes, so a job slows down while somebody is clicking.
  const { gap } = pace;
  const leavesRoom = gap && isJob(target) && now < (learned.loneAt ?? 0) + 30 * gap.ms + 60_000;
  const jobGaps = 1.4;
  const roomAt = leavesRoom ? (flying ? now : endOf(pace.log)) + jobGaps * gap.ms : now;
  const until = Math.max(roomAt, fitsAt(pace, target.weight, flying, now));
  if (!pace.isProven || until <= now) return;
  // A pace is a guess, so it turns no call away. One goes early to test it, and more as the tests are served.
  const asksAt = role === 'asks' ? Math.max(madeAt, pace.endsAt) + OTHER_ROUTE_MS : Infinity;
  if (pace.credit <= 0 || now >= asksAt) return flying > Math.max(0, -pace.credit) / 2 ? forAnswers : undefined;
  return until - now > maxPause ? forAnswers : { ...wait, until: Math.min(until, asksAt) };
}
