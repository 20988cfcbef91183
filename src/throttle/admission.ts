import type { Settings } from '../call/options.js';
import { RateLimitError } from '../common/errors.js';
import { asksAt, noteAsk } from '../learned/ask.js';
import { concurrencyWait } from '../learned/concurrency/wait.js';
import { type Ended, learn, learnedWait } from '../learned/learn.js';
import type { Kept } from '../learned/lists.js';
import { learnedOf, peekLearned, prune } from '../learned/record.js';
import { askingEndsAt, flightsIn, type Target } from '../learned/target.js';
import { PROMPT_MS, TRANSIT_MS } from '../rules/flights.js';
import { DEFAULT_CONCURRENCY, isJob } from '../rules/jobs.js';
import type { Outcome } from '../rules/outcome.js';
import { isOffline } from '../rules/outcome.js';
import { rateWait } from '../scheduler/budget/admission.js';
import { roomIn } from '../scheduler/budget/allowance.js';
import { countRunning, fairnessWait, flightsOf, isLockedByOther, lock } from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import type { Standing } from '../scheduler/standing.js';
import { hasTakenEnough, standingOf } from '../scheduler/standing.js';
import { PROMOTED } from './job-turn.js';
import { isLastChance } from './keepalive.js';
import { allowancesFor, allowanceWait, keepsRoom, madeAtOf } from './kept-room.js';
import { differsFromRefused } from './last-refused.js';
import type { roomFor } from './room.js';
import type { CallRound, CallTicket } from './ticket.js';

/** Waits for another tab that is fetching the same thing, but only for so long. */
function lockWait(round: CallRound, ticket: CallTicket): Wait | undefined {
  if (!ticket.lock || !isLockedByOther(round.budget, round.self.id, ticket.lock.key)) return;
  ticket.lockDeadline ??= round.budget.now + ticket.lock.patienceMs;
  const until = ticket.lockDeadline;
  if (until > round.budget.now) return { reason: 'other-tab', until, subqueue: ticket.lock.key };
}

/** Even a call with no deadline asks, if it has been told to wait for longer than this. */
const LONGEST_SILENCE_MS = 90_000_000;
const OFFLINE_POLL_MS = 1000;

/** A call waits past `maxPause` only while the calls ahead of it are being served. */
const isTooLong = (wait: Wait | undefined, { now }: Budget, maxPause: number, madeAt: number): boolean =>
  !!wait?.ordered && (wait.isHopeless || wait.until - Math.max(wait.since ?? now, madeAt) > maxPause);

/** Tabs that open together, each with a few calls, make a burst between them. That ends with the origin's first answer. */
function openingWait({ budget, limits, self }: CallRound, { group }: Target): Wait | undefined {
  if (limits.concurrency || group!.size === 1 || peekLearned(budget)?.served.routes.length) return;
  const others = flightsIn(Object.values(budget.owners).filter((owner) => owner !== self.owner));
  const until = askingEndsAt(others.slice(DEFAULT_CONCURRENCY - 1));
  if (until > budget.now) return { reason: 'other-tab', until, isUntimed: true };
}

/** What holds a job's call, and lets lone ones pass. */
function jobWait({ budget, limits }: CallRound, { call, target, weight, priority }: CallTicket): Wait | undefined {
  if (call.settings.background && isOffline())
    return { reason: 'offline', until: budget.now + OFFLINE_POLL_MS, isUntimed: true, subqueue: 'offline' };
  if (priority >= PROMOTED || !keepsRoom(budget, call)) return;
  // One that has no room left holds the call by itself.
  const withRoom = allowancesFor(budget, limits, target).filter((allowance) => roomIn(allowance) >= weight);
  const wait = allowanceWait(budget, withRoom, call, weight);
  if (wait) return { ...wait, reason: 'room-kept', subqueue: `room ${target.identity} ${target.bucket} ${priority}` };
}

/** What holds every call behind this one too. */
function commonWait(round: CallRound, { target, weight }: CallTicket): Wait | undefined {
  const { budget, limits, self, isOnCopy } = round;
  // A service worker's calls may be the very ones that its pages are waiting for, in their slots.
  const owners = 'ServiceWorkerGlobalScope' in globalThis ? { [self.id]: self.owner } : budget.owners;
  const takesTurns = !isOnCopy && (isJob(target) || self.queue.size > 1);
  return (
    rateWait(budget, limits, weight) ??
    concurrencyWait(budget, limits.concurrency, target, owners) ??
    openingWait(round, target) ??
    (takesTurns ? fairnessWait(budget, self.id, weight) : undefined)
  );
}

function admitCall(round: CallRound, ticket: CallTicket, standing: Standing, isAsk = false): void {
  const flight = { ...ticket.target, sentAt: round.budget.now, isRetry: ticket.isRetry, isAsk };
  flightsOf(round.self.owner)[ticket.order] = { ...flight, details: undefined };
  round.admit(ticket, standing, TRANSIT_MS).isListed = true;
  ticket.sent = { flight, load: countRunning(round.budget) };
  ticket.admittedAt = performance.now();
  // A call that has already waited for this work in vain does not make the next one wait too.
  if (ticket.lock && ticket.lockDeadline === undefined) lock(round.self.owner, ticket.lock.key);
}

/** The one place that decides whether a queued call starts. */
export function consider(round: CallRound, ticket: CallTicket, roomOf: typeof roomFor): Wait | undefined {
  const { budget, isOnCopy } = round;
  const { call, target, maxPause, weight } = ticket;
  const { now } = budget;
  const madeAt = madeAtOf(budget, call);
  // The first calls of a burst look lone for a moment. One that starts at once is noted when it ends.
  if (!isJob(call) && now > madeAt + PROMPT_MS) learnedOf(budget).loneAt = madeAt;
  let own = lockWait(round, ticket) ?? learnedWait(budget, target, maxPause, madeAt);
  const isTurnedAway = isTooLong(own, budget, maxPause, madeAt);
  const doubted = isTurnedAway || isTooLong(own, budget, LONGEST_SILENCE_MS, madeAt) ? own : undefined;
  const differs = !!doubted && !isJob(call) && differsFromRefused(call);
  const askAt = doubted ? asksAt(doubted.source as Kept, differs, now) : Infinity;
  if (own && !isTurnedAway) own = askAt > now ? { ...own, until: Math.min(own.until, askAt) } : undefined;
  own ??= jobWait(round, ticket);
  if (own && !isTurnedAway) {
    // Other tabs should know that it waits.
    if (isOnCopy) round.standing = 'spare';
    // Only the first ticket of a subqueue is looked at, so the name holds all that could set another apart.
    ticket.wait = { ...own, subqueue: `${own.subqueue} ${maxPause} ${peekLearned(budget)?.revision}` };
    return ticket.wait;
  }
  ticket.room = doubted ? 0 : roomOf(round, ticket);
  const standing = standingOf(ticket.room, (isOnCopy ? round.untold : 0) + weight);
  if (isOnCopy ? standing === 'tight' : hasTakenEnough(ticket.room, round.untold)) {
    round.standing = 'tight';
    return;
  }
  if (own && (askAt > now || ticket.isRetry))
    return void round.self.queue.reject(ticket, new RateLimitError(own.until - now));
  const wait = commonWait(round, ticket);
  if (wait) ticket.wait = wait;
  else {
    if (doubted) noteAsk(doubted.source as Kept, differs, now);
    admitCall(round, ticket, standing, !!doubted);
  }
  return wait;
}

/** Whether a limit that the user set or the server showed holds a call. */
export function isHeldByLimit(budget: Budget, settings: Settings, target: Target): boolean {
  const isFull = typeof settings.concurrency === 'number' && countRunning(budget) >= settings.concurrency;
  return isFull || !!(rateWait(budget, settings, target.weight) ?? learnedWait(budget, target, settings.maxPause));
}

/** The page may be gone before a store has answered, so an urgent call goes by what this page knows. */
export function considerUrgent(round: CallRound, ticket: CallTicket, isPaused: boolean): void {
  if (!ticket.subqueue) return;
  const { call, target } = ticket;
  if (isLastChance(call) || !(isPaused || isHeldByLimit(round.budget, round.limits, target)))
    admitCall(round, ticket, 'spare');
}

/** Learns from the calls that have ended, or were lost with their tab. */
export function learnFrom({ budget, limits, ended, lost }: CallRound): void {
  const all: Ended[] = [
    ...flightsIn(lost).map((flight) => ({ flight, load: 0, outcome: { kind: 'unknown' } as const })),
    ...ended.map(([{ sent }, , outcome]) => ({ ...sent!, outcome: outcome as Outcome })),
  ];
  const learned = peekLearned(budget);
  if (learned) prune(learned, budget.now);
  if (!all.length) return;
  const flights = [...all.map((ended) => ended.flight), ...flightsIn(Object.values(budget.owners))];
  for (const each of all) {
    flights.shift();
    learn(budget, limits.concurrency, each, flights);
  }
  prune(learnedOf(budget), budget.now);
}
