import { RateLimitError } from '../common/errors.js';
import { asksAt, noteAsk } from '../learned/ask.js';
import { learnedWait } from '../learned/learn.js';
import type { Kept } from '../learned/lists.js';
import { learnedOf, peekLearned } from '../learned/record.js';
import { PROMPT_MS, TRANSIT_MS } from '../rules/flights.js';
import { isJob } from '../rules/jobs.js';
import { countRunning, flightsOf, lock } from '../scheduler/budget/owners.js';
import type { Wait } from '../scheduler/budget/record.js';
import type { Standing } from '../scheduler/standing.js';
import { hasTakenEnough, standingOf } from '../scheduler/standing.js';
import { isLastChance } from './keepalive.js';
import { madeAtOf } from './kept-room.js';
import { differsFromRefused } from './last-refused.js';
import type { roomFor } from './room.js';
import type { CallRound, CallTicket } from './ticket.js';
import { commonWait, isHeldByLimit, jobWait, lockWait } from './waits.js';

function admitCall(round: CallRound, ticket: CallTicket, standing: Standing, isAsk = false): void {
  const { budget, self } = round;
  const flight = { ...ticket.target, sentAt: budget.now, isRetry: ticket.isRetry, isAsk };
  flightsOf(self.owner)[ticket.order] = { ...flight, details: undefined };
  round.admit(ticket, standing, TRANSIT_MS).isListed = true;
  ticket.sent = { flight, load: countRunning(budget) };
  ticket.admittedAt = performance.now();
  // A call that has already waited for this work in vain does not make the next one wait too.
  if (ticket.lock && !ticket.lockDeadline) lock(self.owner, ticket.lock.key);
}

/** The one place that decides whether a queued call starts. */
export function consider(round: CallRound, ticket: CallTicket, roomOf: typeof roomFor): Wait | undefined {
  const { budget, isOnCopy } = round;
  const { call, target, weight } = ticket;
  const { maxPause } = call.settings;
  const { now } = budget;
  const madeAt = madeAtOf(budget, call);
  // The first calls of a burst look lone for a moment. One that starts at once is noted when it ends.
  if (!isJob(call) && now > madeAt + PROMPT_MS) learnedOf(budget).loneAt = madeAt;

  const shown = lockWait(round, ticket) ?? learnedWait(budget, target, maxPause, madeAt);
  // A call waits past `maxPause` only while the calls ahead of it are being served.
  const orderedMs = !shown?.ordered
    ? 0
    : shown.isHopeless
      ? Infinity
      : shown.until - Math.max(shown.since ?? now, madeAt);
  // Even a call with no deadline doubts a wait of well over a day.
  const doubted = orderedMs > Math.min(maxPause, 1e8) ? (shown!.source as Kept) : undefined;
  const differs = !!doubted && !isJob(call) && differsFromRefused(call);
  const until = doubted && asksAt(doubted, differs, now);
  const isAsk = until! <= now;
  const isTurnedAway = !isAsk && orderedMs > maxPause;
  const own = isAsk || isTurnedAway ? undefined : (shown ?? jobWait(round, ticket));
  if (own) {
    // Other tabs should know that it waits.
    if (isOnCopy) round.standing = 'spare';
    // Only the first ticket of a subqueue is looked at, so the name holds all that could set another apart.
    ticket.wait = {
      ...own,
      until: until ?? own.until,
      subqueue: `${own.subqueue} ${maxPause} ${peekLearned(budget)?.revision}`,
    };
    return ticket.wait;
  }

  ticket.room = doubted ? 0 : roomOf(round, ticket);
  const standing = standingOf(ticket.room, (isOnCopy ? round.untold : 0) + weight);
  if (isOnCopy ? standing === 'tight' : hasTakenEnough(ticket.room, round.untold)) round.standing = 'tight';
  else if (isTurnedAway) round.self.queue.reject(ticket, new RateLimitError(shown!.until - now));
  else {
    ticket.wait = commonWait(round, ticket);
    if (ticket.wait) return ticket.wait;
    if (doubted) noteAsk(doubted, differs, now);
    admitCall(round, ticket, standing, isAsk);
  }
}

/** The page may be gone before a store has answered, so an urgent call goes by what this page knows. */
export function considerUrgent(round: CallRound, ticket: CallTicket, isPaused: boolean): void {
  const { call, target, subqueue } = ticket;
  const isHeld = !isLastChance(call) && (isPaused || isHeldByLimit(round.budget, round.limits, target));
  if (subqueue && !isHeld) admitCall(round, ticket, 'spare');
}
