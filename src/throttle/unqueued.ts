import type { Call } from '../call/call.js';
import { wouldWait } from './admission.js';
import type { Result } from './exchange.js';
import type { Origins } from './origins.js';
import { targetOf } from './target.js';
import { type AttemptPlan, type CallTicket, ticketFor } from './ticket.js';

/** Requests that have skipped the queue and are not in a budget yet. */
const uncounted = new Map<CallTicket, Origins>();

/** Whether the call may leave without asking a store: it is `keepalive`, and this page knows of nothing that holds it. */
export function maySkipQueue(origins: Origins, call: Call): boolean {
  const { origin, settings, keepalive } = call;
  if (!keepalive || origins.isPaused(origin)) return false;
  const ahead = [...uncounted].flatMap(([each, owner]) =>
    owner === origins && each.call.origin === origin ? each.target : [],
  );
  return !wouldWait(origins.peek(origin), settings, targetOf(call), ahead);
}

/** Charges the budget for a request that has skipped the queue. */
export function countAfterwards(origins: Origins, call: Call, plan: AttemptPlan, result: Promise<Result>): void {
  const scheduler = origins.schedulerFor(call.origin);
  const ticket = ticketFor(call, plan, {
    start: (lease) => {
      uncounted.delete(ticket);
      result.then(
        ({ outcome }) => scheduler.release(ticket, lease, outcome),
        () => scheduler.release(ticket, lease, { kind: 'unsent' }),
      );
    },
    fail: () => uncounted.delete(ticket),
  });
  Object.assign(ticket, { isUnderWay: true, priority: Infinity, signal: undefined, lock: undefined });
  uncounted.set(ticket, origins);
  scheduler.enqueue(ticket);
}
