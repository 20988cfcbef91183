// What can hold a call, besides the limits that a server has shown.

import type { Settings } from '../call/options.js';
import { concurrencyWait } from '../learned/concurrency/wait.js';
import { learnedWait } from '../learned/learn.js';
import { peekLearned } from '../learned/record.js';
import { askingEndsAt, flightsIn, type Target } from '../learned/target.js';
import { DEFAULT_CONCURRENCY, isJob } from '../rules/jobs.js';
import { isOffline } from '../rules/outcome.js';
import { rateWait } from '../scheduler/budget/admission.js';
import { roomIn } from '../scheduler/budget/allowance.js';
import { countRunning, fairnessWait, isLockedByOther } from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import { PROMOTED } from './job-turn.js';
import { allowancesFor, allowanceWait, keptShareOf } from './kept-room.js';
import type { CallRound, CallTicket } from './ticket.js';

/** Waits for another tab that is fetching the same thing, but only for so long. */
export function lockWait({ budget, self }: CallRound, ticket: CallTicket): Wait | undefined {
  const { lock } = ticket;
  if (!lock || !isLockedByOther(budget, self.id, lock.key)) return;
  ticket.lockDeadline ??= budget.now + lock.patienceMs;
  if (ticket.lockDeadline > budget.now) return { reason: 'other-tab', until: ticket.lockDeadline, subqueue: lock.key };
}

/** What holds a job's call, and lets lone ones pass. */
export function jobWait(
  { budget, limits }: CallRound,
  { call, target, weight, priority }: CallTicket,
): Wait | undefined {
  // It looks again each second.
  if (call.settings.background && isOffline())
    return { reason: 'offline', until: budget.now + 1000, isUntimed: true, subqueue: 'offline' };
  if (priority >= PROMOTED || !keptShareOf(budget, call)) return;
  // One that has no room left holds the call by itself.
  const withRoom = allowancesFor(budget, limits, target).filter((allowance) => roomIn(allowance) >= weight);
  const wait = allowanceWait(budget, withRoom, call, weight);
  if (wait) return { ...wait, reason: 'room-kept', subqueue: target.identity + target.bucket + priority };
}

/** What holds every call behind this one too. */
export function commonWait(
  { budget, limits, self, isOnCopy }: CallRound,
  { target, weight }: CallTicket,
): Wait | undefined {
  // A service worker's calls may be the very ones that its pages are waiting for, in their slots.
  const owners = 'ServiceWorkerGlobalScope' in globalThis ? { [self.id]: self.owner } : budget.owners;
  const wait = rateWait(budget, limits, weight) ?? concurrencyWait(budget, limits.concurrency, target, owners);
  if (wait) return wait;
  // Tabs that open together, each with a few calls, make a burst between them. That ends with the origin's first answer.
  if (!limits.concurrency && target.group!.size > 1 && !peekLearned(budget)?.served.routes.length) {
    const others = flightsIn(Object.values(owners).filter((owner) => owner !== self.owner));
    const until = askingEndsAt(others.slice(DEFAULT_CONCURRENCY - 1));
    if (until > budget.now) return { reason: 'other-tab', until, isUntimed: true };
  }
  if (!isOnCopy && (isJob(target) || self.queue.size > 1)) return fairnessWait(budget, self.id, weight);
}

/** Whether a limit that the user set or the server showed holds a call. */
export function isHeldByLimit(budget: Budget, settings: Settings, target: Target): boolean {
  const isFull = typeof settings.concurrency === 'number' && countRunning(budget) >= settings.concurrency;
  return isFull || !!(rateWait(budget, settings, target.weight) ?? learnedWait(budget, target, settings.maxPause));
}
