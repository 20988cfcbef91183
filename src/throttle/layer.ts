import type { Call } from '../call/call.js';
import type { Emit } from '../call/events.js';
import { onVisitorGone } from '../call/visitor.js';
import { reasonOf } from '../common/abort.js';
import { QueueClearedError, scopeLeftError } from '../common/errors.js';
import type { Outcome, Result } from '../rules/outcome.js';
import { isWriteOfFormerUser } from '../rules/scope.js';
import type { Lease } from '../scheduler/budget/record.js';
import { LEAST_SPARE } from '../scheduler/standing.js';
import { exchange } from './exchange.js';
import { asSent, onLastChance } from './keepalive.js';
import { makeKeepalive } from './leaving.js';
import type { Origins } from './origins.js';
import { type AttemptPlan, type CallTicket, ticketFor } from './ticket.js';

/** How an attempt that got its slot ended. */
export type Attempt = Result & { queuedMs: number };

/** Makes one attempt. It rejects only when the attempt never left the queue. */
export type Throttle = (call: Call, plan: AttemptPlan) => Promise<Attempt>;

/** What this page's copy of the budget has foreseen can be recorded later. Anything else may hold the next call. */
function endingOf(outcome: Outcome, room = 0): Outcome {
  const { kind, readings = [] } = outcome;
  const isLow = readings.some(({ remaining }) => remaining < Math.max(LEAST_SPARE, room / 2));
  const isNews = kind === 'refused' || kind === 'failed' || isLow;
  return { ...outcome, ...(isNews ? { isNews } : { endedAt: performance.now() }) };
}

type Slot = [CallTicket, Lease];

export function createThrottle(origins: Origins, emit: Emit): Throttle {
  /** A call that gets its slot at once is given it without a promise, so that it leaves when fetch's would. */
  function queue(call: Call, plan: AttemptPlan): Slot | Promise<Slot> {
    const scheduler = origins.schedulerFor(call.origin);
    let slot: Slot | undefined;
    const waiting = new Promise<Slot>((resolve, reject) => {
      const hurry = (): void => scheduler.hurry(ticket);
      let stopWatching: (() => void) | undefined;
      const ticket = ticketFor(call, plan, {
        start(lease) {
          stopWatching?.();
          onVisitorGone(call.id, () => lease.isOver || scheduler.release(ticket, lease, { kind: 'unknown' }));
          slot = [ticket, lease];
          resolve(slot);
        },
        fail(error) {
          stopWatching?.();
          reject(error);
        },
      });
      onVisitorGone(call.id, () => scheduler.queue.reject(ticket, new QueueClearedError()));
      const { lock } = ticket;
      lock?.released.then(() => scheduler.unlock(lock.key));
      call.onHurried = () => ticket.isRetry || slot || hurry();
      origins.enqueue(ticket);
      if (ticket.subqueue) stopWatching = onLastChance(call, hurry);
    });
    // One from the cache waits a moment for identical calls, and a hurried write for those that were hurried before it.
    return ((call.keepalive || !(call.gate || call.isHurried)) && slot) || waiting;
  }

  return async function throttle(call, plan) {
    const { number: attempt, onSent } = plan;
    if (attempt === 1 && origins.interruptions.wasCleared(call)) throw new QueueClearedError();
    const { settings, gate, origin } = call;
    const { signal } = gate ?? call;
    const queuedAt = performance.now();
    emit('queued', { attempt }, call);

    for (let slots = 0; ; slots++) {
      if (isWriteOfFormerUser(call)) throw scopeLeftError();
      const slot = queue(call, plan);
      const [ticket, lease] = slot instanceof Promise ? await slot : slot;
      const scheduler = origins.schedulerFor(origin);
      let outcome: Outcome = { kind: 'unsent' };
      try {
        const company = scheduler.isAlone || call.keepalive ? 'none' : 'active';
        const fields = gate ? await gate.confirm(ticket.lockDeadline ? 'held-lock' : company) : {};
        // A rate allows only so long for a call to arrive, but on a machine that is always slower, calls go all the
        // same. A slot that is far older was granted before the tab froze.
        const goodForMs = settings.rate.length && slots < 3 && !isWriteOfFormerUser(call) ? 200 : 2000;
        if (performance.now() - ticket.admittedAt! > goodForMs) continue;
        const queuedMs = performance.now() - queuedAt;
        if (signal?.aborted) return { error: reasonOf(signal), outcome, queuedMs };
        if (fields instanceof Response) return { response: fields, outcome, queuedMs };
        onSent(queuedMs);
        if (attempt === 1) makeKeepalive(call);
        emit('sent', { attempt }, call);
        const result = await origins.interruptions.unlessAbandoned(call, exchange(asSent(call), fields));
        ({ outcome } = result);
        return { ...result, queuedMs };
      } finally {
        scheduler.release(ticket, lease, endingOf(outcome, ticket.room));
      }
    }
  };
}
