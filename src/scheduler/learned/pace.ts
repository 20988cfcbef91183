// What refusals and successes teach about limits that no quota announces.
import type { Outcome } from '../budget/record.js';
import { afterPause, noteRefusal, noteSuccess, probeAt } from './estimator.js';
import { createLimit, LONG_MEMORY_MS, markUsed, remove, SHORT_MEMORY_MS } from './memory.js';
import { differenceOf, hasServed, holds, isGivenUp, maySpill, paceAppliesTo, paceOf } from './pace-wait.js';
import { RESET_JITTER_MS } from './quota-count.js';
import { addMember, MANY, POSSIBLE } from './reach.js';
import type { Dimension, Flight, Learned, Pace, Pause } from './types.js';

/** Successes this far apart are not one run. */
export const LULL_MS = 2000;
/** Where nothing shows that the server ever relents, a pause is given up after this many refusals. */
const MOST_REFUSALS_IN_VAIN = 4;
/** How long a pause that was given up stays so without another refusal. */
const GIVEN_UP_MS = 60_000;

/** Whether a refusal gives the same end or the same length as the pause, or like it gives none. */
function isSamePause({ pause, endsAt }: Pace, retryAfterMs: number | undefined, now: number): boolean {
  if (!retryAfterMs || !pause!.isAnnounced) return !retryAfterMs && !pause!.isAnnounced;
  return [now, pause!.refusedAt].some((from) => Math.abs(from + retryAfterMs - endsAt) <= RESET_JITTER_MS);
}

/** A route that stays refused while the pace's other routes are served has a limit of its own. */
const isLeftBehind = (pace: Pace, { route }: Flight): boolean =>
  !pace.pause && (pace.estimate?.streak ?? 0) > 2 && pace.unserved.includes(route) && paceAppliesTo(pace) !== 'route';

function paceForRefusal(learned: Learned, flight: Flight, { retryAfterMs, scope }: Outcome, now: number): Pace {
  const own = paceOf(learned, flight);
  if (own && !isLeftBehind(own, flight)) return own;
  if (own) own.members = own.members.filter(({ route }) => route !== flight.route);
  const isApart = own || scope === 'route';
  const shared = learned.paces.find(
    (pace) => !isApart && maySpill(pace, flight) && !isGivenUp(pace) && isSamePause(pace, retryAfterMs, now),
  );
  const { run } = learned;
  return (
    shared ?? {
      ...createLimit(flight, 0),
      run: flight.sentAt - run.lastAt <= LULL_MS ? { ...run } : { startedAt: now, lastAt: now, served: 0 },
      unserved: [],
      wrongGuesses: isApart ? { route: POSSIBLE } : {},
    }
  );
}

/** A few calls of one wave were served and the others failed: that is how nginx limits, and no outage begins so. */
const splitsOneWave = ({ run }: Pace, { startedAt }: Pause): boolean =>
  run.served < MANY && run.startedAt > startedAt - 1000 && run.lastAt > startedAt - 100;

export function learnRefusal(learned: Learned, flight: Flight, outcome: Outcome, now: number): void {
  const { retryAfterMs = 0, scope, kind, status, isPenalty } = outcome;
  const { route, sentAt } = flight;
  const pace = paceForRefusal(learned, flight, outcome, now);
  addMember(pace, flight);
  markUsed(learned.paces, pace, now);
  pace.unserved = [...new Set([route, ...pace.unserved])].slice(0, MANY);
  if (scope === 'global') pace.reach ??= 'identity';
  if (!pace.pause || (isGivenUp(pace) && now > pace.pause.refusedAt + GIVEN_UP_MS)) {
    if (pace.estimate) pace.run = noteRefusal(pace.estimate, sentAt, now);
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
  pause.overtakers--;
  pause.isSuspected &&= kind === 'suspect';
  if (isPenalty) Object.assign(pace, { estimate: undefined, run: { ...pace.run, served: 0 } });
  const isServed = hasServed(learned, flight, pace, now);
  const isNew = isSentAfter(pace, pause, sentAt);
  if (isNew) {
    pause.refusals++;
    pause.refusedAt = now;
  }
  if (isNew || retryAfterMs) {
    // A second's wait that the server has named twice in vain is only the least.
    pause.isAnnounced = retryAfterMs > (isServed && pause.refusals > 2 ? 1000 : 0);
    const guess = (): number => (isServed ? probeAt(pace, pause, now) : now + 500 * 2 ** pause.refusals);
    pace.endsAt = Math.max(pace.endsAt, now + retryAfterMs, isNew && !pause.isAnnounced ? guess() : 0);
  }
  const isLimiter = !pause.isSuspected || (status && (pace.estimate || splitsOneWave(pace, pause)));
  const isLasting = retryAfterMs || (isServed && isLimiter);
  // A 503 gets one more probe, which reaches the usual window of 10 s.
  pause.mostRefusals = isLasting ? undefined : MOST_REFUSALS_IN_VAIN + (isServed && status ? 1 : 0);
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
      run.lastAt = now;
      run.served += weight;
      if (sentAt >= pause.firstSentAt) pause.overtakers++;
    } else if (pause && (!isHeld || (pause.isAnnounced && sentAt < endsAt && differenceOf(pace, flight, MANY)))) {
      const difference = differenceOf(pace, flight, isHeld ? MANY : 2)!;
      if (isHeld) breakUp(learned, pace, difference, now);
      else pace.wrongGuesses[difference] = POSSIBLE;
      learned.revision++;
      continue;
    } else if (pause) {
      // A limit that has been reached lets no later calls through, so that refusal was chance.
      const isMeasured = pause.overtakers < 1 && !isGivenUp(pace) && hasServed(learned, flight, pace, now);
      pace.estimate = isMeasured ? afterPause(pace, pause, sentAt) : undefined;
      pace.pause = undefined;
      pace.endsAt = now;
    }
    if (!isHeld) continue;
    remove(pace.unserved, route);
    if (pace.estimate) noteSuccess(pace.estimate, weight, sentAt, now);
    else if (!pace.pause) remove(learned.paces, pace);
  }
}
