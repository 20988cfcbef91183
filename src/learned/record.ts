// What one origin's answers have shown, as it is kept in the origin's budget.

import { randomId } from '../common/random-id.js';
import type { Budget, StoredLimits } from '../scheduler/budget/record.js';
import type { Width } from './concurrency/width.js';
import { SHORT_MEMORY_MS } from './lists.js';
import type { Quota } from './quotas/reach.js';
import type { Served } from './served.js';
import { endOf } from './served.js';
import type { Pace } from './silent/pace.js';
import type { Pause } from './silent/pause.js';

export interface Learned extends StoredLimits {
  /** Tells a record that was lost and made again from the one before. */
  id: string;
  /** Rises when a call that had to wait may be free, so that every waiting call is looked at again. */
  revision: number;
  quotas: Quota[];
  pauses: Pause[];
  paces: Pace[];
  served: Served;
  width?: Width | undefined;
  /** Whose call the latest limit was learned from. */
  lastIdentity: string;
  /** When a lone call last came. */
  loneAt?: number;
}

export const LISTS = ['quotas', 'pauses', 'paces'] as const;

export const peekLearned = (budget: Budget | undefined): Learned | undefined => budget?.limits as Learned | undefined;

export const createLearned = (id = randomId(), revision = 0): Learned => ({
  id,
  revision,
  keepUntil: 0,
  quotas: [],
  pauses: [],
  paces: [],
  served: { routes: [], run: [] },
  lastIdentity: '',
});

export function learnedOf(budget: Budget): Learned {
  budget.limits ??= createLearned();
  return budget.limits as Learned;
}

export const hasLimits = (learned: Learned | undefined): learned is Learned =>
  !!learned && LISTS.some((name) => learned[name].length);

/** Drops what is no longer kept, and says how long the rest is. */
export function prune(learned: Learned, now: number): void {
  learned.keepUntil = endOf(learned.served.run) + SHORT_MEMORY_MS;
  const keep = (limit: { keepUntil: number } | undefined): boolean => {
    if (!limit || limit.keepUntil <= now) return false;
    learned.keepUntil = Math.max(learned.keepUntil, limit.keepUntil);
    return true;
  };
  for (const name of LISTS) if (!learned[name].every(keep)) learned[name] = learned[name].filter(keep) as never;
  if (!keep(learned.width)) learned.width = undefined;
}

/** Forgets all that servers have taught. */
export function forget(budget: Budget): Budget {
  const { id, revision } = learnedOf(budget);
  budget.limits = createLearned(id, revision + 1);
  return budget;
}
