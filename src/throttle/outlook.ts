import type { Call } from '../call/call.js';
import { rateWait } from '../scheduler/budget/admission.js';
import type { AppliesTo, Budget, Wait } from '../scheduler/budget/record.js';
import { concurrencyWait } from '../scheduler/learned/concurrency.js';
import { candidateFor, learnedWait } from '../scheduler/learned/learn.js';
import { learnedOf } from '../scheduler/learned/memory.js';
import { quotaAppliesTo } from '../scheduler/learned/quota-wait.js';
import { POSSIBLE, quotasOf } from '../scheduler/learned/reach.js';
import type { Learned, Quota, Target } from '../scheduler/learned/types.js';
import { presentOf, type Waiting, waitingFor } from '../scheduler/status.js';
import { targetOf } from './target.js';

/** What a call made now would meet. */
interface Outlook extends Waiting {
  /** Whom that wait holds. */
  appliesTo?: AppliesTo;
  /** What the server has announced. */
  quotas: { limit: number | undefined; remaining: number; resetAt: number; appliesTo: AppliesTo }[];
}

export interface Status extends Outlook {
  /** This client's calls to the origin. */
  queued: number;
  running: number;
  /** Whether other tabs or processes draw on the same budget. */
  shared: boolean;
}

/** A bare origin stands for every call to it that has met a limit. */
function targetsOf({ quotas, paces }: Learned, own: Target, { path, request }: Call): Target[] {
  const limits = path === '/' && request.method === 'GET' ? [...quotas, ...paces] : [];
  const members = limits.flatMap(({ bucket, members }) => (bucket === own.bucket ? members.slice(-1) : []));
  return [own, ...members.flatMap((member) => (member.identity === own.identity ? { ...own, ...member } : []))];
}

/** With `followsIdentity`, a call without credentials stands for whoever called last. */
export function outlookOf(stored: Budget | undefined, call: Call, followsIdentity: boolean): Outlook {
  const { settings } = call;
  const budget = presentOf(stored);
  const { now, wall } = budget;
  // Only an update drops the slots of a tab that has died.
  for (const [id, { aliveUntil }] of Object.entries(budget.owners)) if (aliveUntil <= now) delete budget.owners[id];
  const learned = learnedOf(budget);
  const own = targetOf(call);
  if (followsIdentity) own.identity ||= learned.lastIdentity;
  const found = new Set<Quota>();
  let wait: Wait | undefined = rateWait(budget, settings, own.weight);
  for (const target of targetsOf(learned, own, call)) {
    const theirs = learnedWait(budget, { ...candidateFor(budget, target, settings.maxPause), isForecast: true });
    if (theirs && !(wait && wait.until > theirs.until)) wait = theirs;
    for (const [quota, { confidence }] of quotasOf(learned, target, now)) {
      // A weak guess is shown only while it would not be put to the test.
      if (quota.endsAt > now && (confidence > POSSIBLE || quota.remaining || theirs?.ordered)) found.add(quota);
    }
  }
  wait ??= concurrencyWait(budget, settings.concurrency, own);
  const quotas = [...found].map((quota) => ({
    limit: quota.limit,
    remaining: quota.remaining,
    resetAt: wall + quota.endsAt - now,
    appliesTo: quotaAppliesTo(quota),
  }));
  return { quotas, ...waitingFor(wait, budget), ...(wait && { appliesTo: wait.appliesTo ?? 'origin' }) };
}
