import { attempt } from '../common/attempt.js';
import { isLike, mapOf, optional, pairOf } from '../common/shape.js';
import { createWidth } from '../learned/concurrency/width.js';
import { createQuota } from '../learned/quotas/match.js';
import { createLearned } from '../learned/record.js';
import { createPace } from '../learned/silent/pace.js';
import { createPause } from '../learned/silent/pause.js';
import { createOwner } from '../scheduler/budget/owners.js';
import { type Budget, createBudget } from '../scheduler/budget/record.js';
import { inherit } from './inherit.js';

/** An example of a whole record. */
function createExample(): object {
  const log = [pairOf(0)];
  const maybeNumber = optional(0);
  const caller = { identity: '', route: '', ids: [''] };
  const pause = createPause('ordered', { bucket: '', call: 0 }, [], 0);
  const reach = { routes: (routes: string[]) => isLike([''], routes) && routes.length > 0, identities: [''] };
  const quota = {
    ...createQuota('', '', 0),
    limit: maybeNumber,
    members: [caller],
    wrongGuesses: mapOf(0),
    inheritedRoutes: optional((pattern: string) => !!RegExp(pattern)),
    nextFitsAt: maybeNumber,
    log,
  };
  return {
    ...createBudget(0),
    clockOffsets: mapOf(0),
    nextStartAt: maybeNumber,
    inTransit: log,
    meters: mapOf({ kind: '', spanMs: 0, tokenMs: 0, fullAt: 0, log, added: maybeNumber, removed: maybeNumber }),
    owners: mapOf({ ...createOwner(), extraWeight: maybeNumber, draws: mapOf({ ...caller, weight: 0, sentAt: 0 }) }),
    turns: mapOf({ since: 0, weight: 0, aliveUntil: 0, calledAt: maybeNumber }),
    limits: optional({
      ...createLearned(),
      served: { run: log, routes: [{ identity: '', route: '', sentAt: 0 }] },
      width: optional(createWidth(0)),
      quotas: [quota],
      pauses: [
        {
          ...pause,
          ...reach,
          kind: (kind: string) => ['ordered', 'untimed', 'unavailable', 'failing'].includes(kind),
          run: log,
        },
      ],
      paces: [
        {
          ...createPace(pause, 0),
          ...reach,
          log,
          gap: optional({ ms: 0, halvedAfter: 0, nextAt: 0 }),
          emptyAt: optional(pairOf(0)),
        },
      ],
    }),
  };
}

let example: object | undefined;

/** A stored record, or undefined for other versions and for one that is damaged anywhere. */
export function readBudget(stored: unknown): Budget | undefined {
  const budget = stored as Budget | undefined;
  if (budget?.version !== 1) return;
  example ??= createExample();
  return attempt(() => {
    inherit(budget);
    return isLike(example, budget) ? budget : undefined;
  });
}
