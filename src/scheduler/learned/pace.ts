// What refusals and successes teach about limits that no quota announces.
import type { Outcome } from '../budget/record.js';
import { fitsAt } from './estimate.js';
import { afterPause, noteRefusal, noteSuccess, probeAt } from './estimator.js';
import {
  createLimit,
  createRun,
  extendRun,
  LONG_MEMORY_MS,
  lastServed,
  markUsed,
  remove,
  SHORT_MEMORY_MS,
} from './memory.js';
import { differenceOf, doubtAbout, hasServed, holds, mayHold, maySpill, paceAppliesTo, paceOf } from './pace-wait.js';
import { RESET_JITTER_MS } from './quota-count.js';
import { LONG_WAIT_MS } from './quota-wait.js';
import { addMember, MANY, POSSIBLE, shapeOf } from './reach.js';
import type { Dimension, Flight, Learned, Pace, Pause, Run } from './types.js';

/** Successes this far apart are not one run. */
export const LULL_MS = 2000;
/** Failures that may be refusals are an outage once they have outlasted the usual window of 10 s. */
const OUTAGE_MS = 7000;
/** Refusals this close in time are taken for one limit, unless their routes have been shown apart. */
const RELATED_MS = 300_000;
/** A route that has never been served is asked after these pauses, and then every 2 s. */
const UNSERVED_PAUSES_MS = [1000, 2000, 4000];
/** How long a pause that was given up stays so without another refusal. */
const GIVEN_UP_MS = 60_000;

/** Whether a refusal of another caller looks like the same limit: it gives the same end or length, or neither gave any. */
function isSameLimit(pace: Pace, flight: Flight, retryAfterMs: number | undefined, now: number): boolean {
  const { pause, endsAt, isTimed } = pace;
  if (!mayHold(pace, flight) || pause?.isGivenUp) return false;
  if (!retryAfterMs || !isTimed) return !retryAfterMs && !isTimed && now < endsAt + RELATED_MS;
  return !!pause && [now, pause.refusedAt].some((from) => Math.abs(from + retryAfterMs - endsAt) <= RESET_JITTER_MS);
}

/** A route that stays refused while the pace's other routes are served, and have room, has a limit of its own. */
function isLeftBehind(pace: Pace, { route, sentAt, weight }: Flight): boolean {
  const { pause, estimate, unserved } = pace;
  if (pause || !estimate || !unserved.includes(route) || paceAppliesTo(pace) === 'route') return false;
  return (
    estimate.streak > 2 && !estimate.gap && fitsAt(estimate, estimate.window.workedMs, 2 * weight, sentAt) <= sentAt
  );
}

function paceForRefusal(learned: Learned, flight: Flight, { retryAfterMs, scope }: Outcome, now: number): Pace {
  const own = paceOf(learned, flight);
  if (own && !isLeftBehind(own, flight)) return own;
  if (own) own.members = own.members.filter(({ route }) => route !== flight.route);
  const isApart = own || scope === 'route';
  const shared = !isApart && learned.paces.find((pace) => isSameLimit(pace, flight, retryAfterMs, now));
  // What it has measured left the other routes out.
  if (shared && !shared.pause) shared.estimate = undefined;
  const wrongGuesses = isApart ? { route: POSSIBLE, ...(scope === 'route' && { ids: POSSIBLE }) } : {};
  return shared || { ...createLimit(flight, 0), run: createRun(now), unserved: [], wrongGuesses };
}

const currentRun = ({ run }: Learned, { sentAt }: Flight, now: number): Run =>
  sentAt - run.lastAt <= LULL_MS ? structuredClone(run) : createRun(now);

/** How long refusals that give no time may go on before they are taken for an outage or a lack of credit. */
function patienceMs({ estimate, run }: Pace, pause: Pause, isServed: boolean): number {
  if (!pause.isSuspected) return isServed ? Infinity : LONG_WAIT_MS;
  // One call of a wave was served and the others failed: that is how nginx limits, and no outage begins so.
  const splitsOneWave = run.served === 1 && run.startedAt > pause.firstSentAt && pause.overtakers < -2;
  return splitsOneWave ? LONG_WAIT_MS : Math.max(OUTAGE_MS, 2 * (estimate?.window.workedMs ?? 0));
}

export function learnRefusal(learned: Learned, flight: Flight, outcome: Outcome, now: number): void {
  const { retryAfterMs = 0, scope, kind, isPenalty } = outcome;
  const { route, sentAt } = flight;
  const pace = paceForRefusal(learned, flight, outcome, now);
  addMember(pace, flight);
  markUsed(learned.paces, pace, now);
  pace.unserved = [...new Set([route, ...pace.unserved])].slice(0, MANY);
  if (scope === 'global') pace.reach ??= 'identity';
  if (!pace.pause || (pace.pause.isGivenUp && now > pace.pause.refusedAt + GIVEN_UP_MS)) {
    pace.run = pace.estimate ? noteRefusal(pace.estimate, sentAt, now) : currentRun(learned, flight, now);
    pace.pause = {
      startedAt: now,
      refusals: 0,
      refusedAt: 0,
      firstSentAt: sentAt,
      overtakers: 0,
      isAnnounced: false,
      isSuspected: true,
    };
  }
  const { pause } = pace;
  if (!pause.refusals || sentAt <= pause.startedAt) pause.overtakers--;
  pace.isTimed = retryAfterMs > 0;
  pause.isSuspected &&= kind === 'suspect';
  if (isPenalty) Object.assign(pace, { estimate: undefined, run: createRun(now) });
  const isServed = hasServed(learned, flight, pace, now);
  pause.isServed = isServed;
  const isNew = isSentAfter(pace, pause, sentAt);
  if (isNew) {
    pause.refusals++;
    pause.refusedAt = now;
  }
  if (isNew || retryAfterMs) {
    // A second's wait that the server has named twice in vain is only the least.
    pause.isAnnounced = retryAfterMs > (isServed && pause.refusals > 2 ? 1000 : 0);
    const guess = (): number =>
      isServed ? probeAt(pace, pause, now) : now + (UNSERVED_PAUSES_MS[pause.refusals - 1] ?? 2000);
    pace.endsAt = Math.max(pace.endsAt, now + retryAfterMs, isNew && !pause.isAnnounced ? guess() : 0);
  }
  pause.isGivenUp = !retryAfterMs && now - pause.startedAt >= patienceMs(pace, pause, isServed);
  pace.keepUntil = pace.endsAt + (isServed ? LONG_MEMORY_MS : SHORT_MEMORY_MS);
}

/** Whether a call left after the pause's last refusal, and not together with it. */
const isSentAfter = ({ endsAt }: Pace, { refusedAt }: Pause, sentAt: number): boolean =>
  sentAt > refusedAt || sentAt >= endsAt;

/** A caller that the pause was taken to hold has been served, so each member is refused for itself. */
function breakUp(learned: Learned, pace: Pace, difference: Dimension, now: number): void {
  remove(learned.paces, pace);
  for (const member of pace.members) {
    const part = { ...structuredClone(pace), ...createLimit(pace, pace.endsAt), members: [member] };
    part.wrongGuesses[difference] = POSSIBLE;
    markUsed(learned.paces, part, now);
  }
}

export function learnSuccess(learned: Learned, flight: Flight, now: number): void {
  const { sentAt, weight, route } = flight;
  const own = paceOf(learned, flight);
  for (const pace of learned.paces.filter((each) => each === own || (each.pause && each.bucket === flight.bucket))) {
    const { pause, run, endsAt } = pace;
    const isHeld = holds(pace, flight);
    if (!isHeld && !maySpill(pace, flight)) continue;
    if (pause && !isSentAfter(pace, pause, sentAt)) {
      // It was on its way when the limit was reached, so it is part of the run.
      extendRun(run, weight, now);
      if (sentAt >= pause.firstSentAt) pause.overtakers++;
    } else if (pause && (!isHeld || (pause.isAnnounced && sentAt < endsAt && doubtAbout(pace, flight)))) {
      const difference = (isHeld ? doubtAbout : differenceOf)(pace, flight)!;
      if (isHeld) breakUp(learned, pace, difference, now);
      // A limit that refills quickly lets some calls through between failures.
      else if (!pause.isSuspected || pause.refusals > 2) pace.wrongGuesses[difference] = POSSIBLE;
      learned.revision++;
      continue;
    } else if (pause) {
      // A limit that has been reached lets no later calls through, so that refusal was chance.
      const isMeasured = pause.overtakers < 1 && !pause.isGivenUp && hasServed(learned, flight, pace, now);
      pace.estimate = isMeasured ? afterPause(pace, pause, sentAt) : undefined;
      pace.pause = undefined;
      // The run was of other routes, so it is those that the estimate is about.
      const isNewRoute = pace.estimate && !pace.isTimed && !pace.wrongGuesses.route && !lastServed(learned, flight);
      const like = isNewRoute && learned.served.find((each) => shapeOf(each) === shapeOf(flight));
      if (like) addMember(pace, { ...flight, route: like.route });
      pace.endsAt = now;
    }
    if (!isHeld) continue;
    remove(pace.unserved, route);
    if (pace.estimate) noteSuccess(pace.estimate, weight, sentAt, now);
    // With nothing measured, it is kept only for a second route's refusal to join.
    else if (!pace.pause && (pace.isTimed || paceAppliesTo(pace) !== 'route')) remove(learned.paces, pace);
  }
}
