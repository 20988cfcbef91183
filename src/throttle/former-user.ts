import type { Settings } from '../call/options.js';
import { scopeLeftError } from '../common/errors.js';
import { nextCallId } from '../rules/call.js';
import { isWriteOfFormerUser } from '../rules/scope.js';
import type { CallRound } from './ticket.js';

/**
 * Takes the writes of a user who has signed out from one queue. A write that has not had to wait keeps its one round:
 * fetch would have sent it already, and it may be the sign-out itself.
 */
export function createFormerUserFilter(): (round: CallRound, settings: Settings, visit: () => void) => void {
  let checkedUnder: Settings | undefined;
  /** The queued calls with a lower id have been left waiting by a round. */
  let heldBefore = 0;

  return (round, settings, visit) => {
    const { queue } = round.self;
    const tickets = settings === checkedUnder ? [] : queue.all().filter((ticket) => isWriteOfFormerUser(ticket.call));
    for (const each of tickets) if (each.isRetry || each.call.id < heldBefore) queue.reject(each, scopeLeftError());
    visit();
    if (round.needsStore) return;
    for (const each of tickets) queue.reject(each, scopeLeftError());
    checkedUnder = settings;
    heldBefore = nextCallId();
  };
}
