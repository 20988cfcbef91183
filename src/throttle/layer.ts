import type { Call } from '../call/call.js';
import { describe, type Emit } from '../call/events.js';
import { isWriteOfFormerUser } from '../call/scope.js';
import { onVisitorGone } from '../call/visitor.js';
import { QueueClearedError, scopeLeftError } from '../common/errors.js';
import type { Lease } from '../scheduler/budget/record.js';
import { exchange, type Result } from './exchange.js';
import { asSent, isLastChance, onLastChance } from './keepalive.js';
import type { Origins } from './origins.js';
import { type AttemptPlan, type CallTicket, ticketFor } from './ticket.js';
import { countAfterwards, maySkipQueue } from './unqueued.js';

/** How an attempt that got its slot ended. */
export type Attempt = Result & { queuedMs: number };

/** Makes one attempt. It rejects only when the attempt never left the queue. */
export type Throttle = (call: Call, plan: AttemptPlan) => Promise<Attempt>;

/** A slot this old was granted before the tab froze, and the budget has moved on. */
const STALE_SLOT_MS = 2000;
/** A rate allows only so long for a call to arrive. On a machine that is always slower, calls go all the same. */
const LATE_SLOT_MS = 200;
const MOST_LATE_SLOTS = 3;

const UNSENT = { kind: 'unsent' } as const;

export function createThrottle(origins: Origins, emit: Emit): Throttle {
  /** Resolves to the ticket once it has a slot, or to nothing if the call cannot wait any longer. */
  function queue(call: Call, plan: AttemptPlan): Promise<[CallTicket, Lease] | undefined> {
    const scheduler = origins.schedulerFor(call.origin);
    return new Promise((resolve, reject) => {
      const ticket = ticketFor(call, plan, {
        start(lease) {
          stopWatching();
          onVisitorGone(call.id, () => lease.isOver || scheduler.release(ticket, lease, { kind: 'unknown' }));
          resolve([ticket, lease]);
        },
        fail(error) {
          stopWatching();
          reject(error);
        },
      });
      const stopWatching = onLastChance(call, () => {
        resolve(undefined);
        ticket.start = (lease) => scheduler.release(ticket, lease, UNSENT);
        scheduler.queue.reject(ticket, undefined);
        stopWatching();
      });
      onVisitorGone(call.id, () => scheduler.queue.reject(ticket, new QueueClearedError()));
      const { lock } = ticket;
      lock?.released.then(() => scheduler.unlock(lock.key));
      origins.enqueue(ticket);
    });
  }

  return async function throttle(call, plan) {
    const { number: attempt, onSent } = plan;
    if (attempt === 1 && origins.interruptions.wasCleared(call)) throw new QueueClearedError();
    const { settings, gate, origin } = call;
    const { signal } = gate ?? call;
    const queuedAt = performance.now();
    const send = async (fields: Response | RequestInit = {}): Promise<Attempt> => {
      const queuedMs = performance.now() - queuedAt;
      if (signal?.aborted) return { error: signal.reason, outcome: UNSENT, queuedMs };
      if (fields instanceof Response) return { response: fields, outcome: UNSENT, queuedMs };
      onSent(queuedMs);
      emit('sent', { ...describe(call), attempt });
      return { ...(await origins.interruptions.unlessAbandoned(call, exchange(asSent(call), fields))), queuedMs };
    };
    emit('queued', { ...describe(call), attempt });

    for (let slots = 0; ; slots++) {
      if (isWriteOfFormerUser(call)) throw scopeLeftError();
      // The page may be gone before a store has answered.
      const skipsQueue = isLastChance(call) || maySkipQueue(origins, call);
      const slot = skipsQueue ? undefined : await queue(call, plan);
      const scheduler = origins.schedulerFor(origin);
      if (!slot) {
        const result = gate ? gate.confirm('none').then(send) : send();
        countAfterwards(origins, call, plan, result);
        return result;
      }
      const [ticket, lease] = slot;
      let result: Attempt | undefined;
      try {
        const hasWaitedForTab = ticket.lockDeadline !== undefined;
        const fields = await gate?.confirm(hasWaitedForTab ? 'held-lock' : scheduler.isAlone ? 'none' : 'active');
        const mayQueueAgain = slots < MOST_LATE_SLOTS && !isWriteOfFormerUser(call);
        const goodForMs = settings.rate.length && mayQueueAgain ? LATE_SLOT_MS : STALE_SLOT_MS;
        if (performance.now() - ticket.admittedAt! > goodForMs) continue;
        result = await send(fields);
        return result;
      } finally {
        scheduler.release(ticket, lease, result?.outcome ?? UNSENT);
      }
    }
  };
}
