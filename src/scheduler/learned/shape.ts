import { fields, listOf, mapOf, number, optional, pairOf, type Shape, text } from '../../common/shape.js';
import { isLog } from '../budget/log.js';

const numbers = (names: string): Record<string, Shape> =>
  Object.fromEntries(names.split(' ').map((name) => [name, number]));

const caller = { identity: text, route: text, ids: listOf(text) };
const limit = {
  ...numbers('endsAt keepUntil'),
  id: text,
  bucket: text,
  members: listOf(fields(caller)),
  wrongGuesses: mapOf(number),
};
const run = fields({ ...numbers('startedAt lastAt served'), log: isLog });
const bounds = fields(numbers('refusedMs workedMs'));

/** The first release stored no `ids` and no `sentAt`. */
export const isFlight = fields({ ...caller, ids: optional(caller.ids), weight: number, sentAt: optional(number) });

export const isLearned = fields({
  id: text,
  revision: number,
  lastIdentity: text,
  run,
  served: listOf(fields({ identity: text, route: text, sentAt: number })),
  width: optional(fields(numbers('calls tooMany tooManyUntil quietMs recentMs keepUntil'))),
  quotas: listOf(
    fields({
      ...limit,
      ...numbers('remaining top answered openedAt unsure lost refusals firstResetMs spanMs leastUnitMs'),
      name: text,
      limit: optional(number),
      nextFitsAt: optional(number),
      inheritedRoutes: optional(text),
      log: isLog,
    }),
  ),
  paces: listOf(
    fields({
      ...limit,
      run,
      unserved: listOf(text),
      pause: optional(fields(numbers('startedAt refusals refusedAt firstSentAt overtakers'))),
      estimate: optional(
        fields({
          ...numbers('burst lastStartAt steppedAt streak fullUntil overruns relapses heldMs trustMs'),
          window: bounds,
          gap: optional(bounds),
          emptyAt: pairOf(number),
          log: isLog,
        }),
      ),
    }),
  ),
});
