import { append } from '../budget/log.js';
import type { Budget } from '../budget/record.js';
import type { Caller, Flight, Learned, Limit, Run, Served, Target } from './types.js';

/** How long a limit is kept once it holds nothing back: a day if its size is known, and else five minutes. */
export const LONG_MEMORY_MS = 86_400_000;
export const SHORT_MEMORY_MS = 300_000;
/** The most quotas, and the most paces, of one origin. */
const MOST_LIMITS = 100;
const MOST_SERVED = 64;

const randomId = (): string => Math.random().toString(36).slice(2);

export const createRun = (now: number): Run => ({ startedAt: now, lastAt: now, served: 0, log: [] });

export function extendRun(run: Run, weight: number, now: number): void {
  run.lastAt = now;
  run.served += weight;
  append(run.log, now, weight, now - run.startedAt + 1);
}

export function learnedOf(budget: Budget): Learned {
  budget.learned ??= {
    id: randomId(),
    revision: 0,
    quotas: [],
    paces: [],
    served: [],
    run: createRun(0),
    lastIdentity: '',
  };
  return budget.learned;
}

export const createLimit = ({ bucket }: Pick<Target, 'bucket'>, endsAt: number): Limit => ({
  id: randomId(),
  bucket,
  members: [],
  wrongGuesses: {},
  endsAt,
  keepUntil: endsAt + SHORT_MEMORY_MS,
});

export function remove<T>(list: T[], item: T | undefined): void {
  const index = list.indexOf(item!);
  if (index >= 0) list.splice(index, 1);
}

/** Puts a limit last in its list. When the list is full, the oldest that holds nothing back makes room. */
export function markUsed<T extends Limit & { remaining?: number }>(list: T[], limit: T, now: number): void {
  remove(list, limit);
  if (list.length >= MOST_LIMITS) remove(list, list.find((each) => each.endsAt <= now || each.remaining) ?? list[0]);
  list.push(limit);
}

export const lastServed = ({ served }: Learned, { identity, route }: Caller): Served | undefined =>
  served.find((each) => each.route === route && each.identity === identity);

export function noteServed(learned: Learned, flight: Flight, hadQuota: boolean): void {
  const { identity, route, sentAt } = flight;
  remove(learned.served, lastServed(learned, flight));
  if (learned.served.push({ identity, route, sentAt, hadQuota }) > MOST_SERVED) learned.served.shift();
}

/** Forgets all that servers have taught, in this release's fields and in those of older ones. */
export function forget(budget: Budget): Budget {
  const { id, revision } = learnedOf(budget);
  Object.assign(budget, { learned: undefined, ceiling: undefined, paces: {}, pools: {}, routes: {} });
  Object.assign(learnedOf(budget), { id, revision: revision + 1 });
  return budget;
}

/** Adds the limits in a copy that still hold, for a record that was lost or out of reach while they were learned. */
export function restoreLearned(budget: Budget, known: Learned | undefined): void {
  for (const name of known ? (['quotas', 'paces'] as const) : []) {
    const list: Limit[] = learnedOf(budget)[name];
    for (const limit of known![name]) {
      const theirs = list.find(({ id }) => id === limit.id);
      if (limit.endsAt <= Math.max(budget.now, theirs?.endsAt ?? 0)) continue;
      remove(list, theirs);
      markUsed(list, structuredClone(limit), budget.now);
    }
  }
}
