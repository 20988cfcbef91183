import { priorityOf } from '../call/background.js';
import type { Call } from '../call/call.js';
import { concurrencyWait } from '../learned/concurrency/wait.js';
import { learnedWait } from '../learned/learn.js';
import type { Quota } from '../learned/quotas/reach.js';
import { matchesOf, POSSIBLE } from '../learned/quotas/reach.js';
import { quotaAppliesTo } from '../learned/quotas/wait.js';
import { type Learned, learnedOf, prune } from '../learned/record.js';
import type { Target } from '../learned/target.js';
import { weightOf } from '../learned/target.js';
import { isOffline } from '../rules/outcome.js';
import { rateWait } from '../scheduler/budget/admission.js';
import { createOwner, enter } from '../scheduler/budget/owners.js';
import type { AppliesTo, Budget, Wait } from '../scheduler/budget/record.js';
import { byPriority } from '../scheduler/queue.js';
import { presentOf, type Waiting, waitingFor } from '../scheduler/status.js';
import { allowancesFor, allowanceWait } from './kept-room.js';
import { targetOf } from './target.js';
import type { CallTicket } from './ticket.js';

/** What a call made now would meet. */
interface Outlook extends Waiting {
  /** Whom that wait holds. */
  appliesTo?: AppliesTo;
  /** About how long until all of this client's calls that wait now have left. Undefined where that is not known. */
  drainMs?: number;
  /** What the server has announced. */
  quotas: { limit: number | undefined; remaining: number; resetAt: number; appliesTo: AppliesTo }[];
}

/** Whether a call made now would wait, and why. */
export interface Status extends Outlook {
  /** This client's calls to the origin. */
  queued: number;
  running: number;
  /** Whether other tabs or processes draw on the same budget. */
  shared: boolean;
}

/** A bare origin stands for every call to it that has met a limit. */
function targetsOf(learned: Learned, own: Target, call: Call): Target[] {
  if (call.path !== '/' || call.request.method !== 'GET') return [own];
  const callers = [
    ...learned.quotas.flatMap((quota) => quota.members.slice(-1)).filter((caller) => caller.identity === own.identity),
    ...[...learned.pauses, ...learned.paces].map((each) => ({ route: each.routes[0]! })),
  ];
  return [own, ...(own.bucket ? [] : callers.map((caller) => ({ ...own, ...caller })))];
}

/** With `followsIdentity`, a call without credentials stands for whoever called last. */
export function outlookOf(
  stored: Budget | undefined,
  call: Call,
  followsIdentity: boolean,
  queued: CallTicket[],
): Outlook {
  const { settings } = call;
  const budget = presentOf(stored);
  const { now, wall } = budget;
  // Only an update drops the slots of a tab that has died.
  enter(budget, '', createOwner());
  const learned = learnedOf(budget);
  prune(learned, now);
  const own = targetOf(call);
  if (followsIdentity) own.identity ||= learned.lastIdentity;
  const found = new Set<Quota>();
  let wait: Wait | undefined = rateWait(budget, settings, own.weight);
  for (const target of targetsOf(learned, own, call)) {
    const theirs = learnedWait(budget, target, settings.maxPause);
    if (theirs && !(wait && wait.until > theirs.until)) wait = theirs;
    for (const { quota, certainty } of matchesOf(learned, target, now)) {
      // A weak guess is shown only while it would not be put to the test.
      if (quota.endsAt > now && (certainty > POSSIBLE || quota.remaining || theirs?.ordered)) found.add(quota);
    }
  }
  const waitOf = (call: Call, target: Target, weight: number): Wait | undefined =>
    allowanceWait(budget, allowancesFor(budget, settings, target), call, weight);
  const ahead = weightOf(queued.filter(({ priority }) => priority >= priorityOf(call)));
  const inTurn = (ahead || settings.background) && waitOf(call, own, ahead + own.weight);
  if (inTurn && !(wait && wait.until >= inTurn.until))
    wait = { ...inTurn, ...wait, until: inTurn.until, isUntimed: false };
  wait ??= concurrencyWait(budget, settings.concurrency, own);
  const last = queued.sort(byPriority).at(-1);
  const drain = last && waitOf(last.call, last.target, weightOf(queued));
  const quotas = [...found].map((quota) => ({
    limit: quota.limit,
    remaining: quota.remaining,
    resetAt: wall + quota.endsAt - now,
    appliesTo: quotaAppliesTo(quota),
  }));
  if (isOffline() && (settings.background || last?.call.settings.background))
    return { quotas, reason: 'offline', appliesTo: 'origin' };
  return {
    quotas,
    ...waitingFor(wait, budget),
    ...(wait && { appliesTo: wait.appliesTo ?? 'origin' }),
    ...(drain && { drainMs: drain.until - now }),
  };
}
