// What a whole record of learned limits looks like.
import { fields, listOf, mapOf, number, optional, pairOf, type Shape, text } from '../common/shape.js';
import { isLog } from '../scheduler/budget/log.js';

const texts = listOf(text);
const maybeNumber = optional(number);
const caller = { identity: text, route: text, ids: texts };
const kept = { id: text, bucket: text, endsAt: number, keepUntil: number };
const silent = { ...kept, routes: (routes: unknown) => texts(routes) && !!(routes as []).length, identities: texts };

/** The first release stored no `ids` and no `sentAt`. */
export const isFlight: Shape = fields({ ...caller, ids: optional(texts), weight: number, sentAt: maybeNumber });

export const isLearned: Shape = fields({
  id: text,
  keepUntil: number,
  revision: number,
  lastIdentity: text,
  served: fields({ run: isLog, routes: listOf(fields({ identity: text, route: text, sentAt: number })) }),
  width: optional(fields({ calls: number, tooMany: number, tooManyUntil: number, quietMs: number, recentMs: number })),
  quotas: listOf(
    fields({
      ...kept,
      name: text,
      limit: maybeNumber,
      members: listOf(fields(caller)),
      wrongGuesses: mapOf(number),
      inheritedRoutes: optional((pattern) => text(pattern) && !!RegExp(pattern as string)),
      remaining: number,
      top: number,
      answered: number,
      openedAt: number,
      unsure: number,
      refusals: number,
      firstResetMs: number,
      spanMs: number,
      nextFitsAt: maybeNumber,
      log: isLog,
    }),
  ),
  pauses: listOf(
    fields({
      ...silent,
      kind: (kind) => ['ordered', 'untimed', 'unavailable', 'failing'].includes(kind as string),
      startedAt: number,
      refusedAt: number,
      refusals: number,
      run: isLog,
    }),
  ),
  paces: listOf(
    fields({
      ...silent,
      burst: number,
      windowMs: number,
      log: isLog,
      gap: optional(fields({ ms: number, halvedAfter: number, nextAt: number })),
      emptyAt: optional(pairOf(number)),
      streak: number,
      caution: number,
      credit: number,
    }),
  ),
});
