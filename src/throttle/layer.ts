import { discard } from '../call/build-response.js';
import type { Call } from '../call/call.js';
import { describe, type Emit } from '../call/events.js';
import { send } from '../call/transport.js';
import { abortable } from '../common/abort.js';
import { anySignal } from '../common/any-signal.js';
import { withDeadline } from '../common/deadline.js';
import { QueueClearedError, TimeoutError } from '../common/errors.js';
import type { Lease, Outcome } from '../scheduler/budget/record.js';
import { PRIORITIES } from '../scheduler/queue.js';
import type { CallTicket } from './admission.js';
import type { Origins } from './origins.js';
import { outcomeOf } from './outcome.js';
import { targetOf } from './target.js';

/** How an attempt that got its slot ended. */
export type Attempt = { outcome: Outcome; queuedMs: number } & (
  | { response: Response; error?: undefined }
  | { response?: undefined; error: unknown }
);

/** Makes one attempt. It rejects only when the attempt never left the queue. */
export type Throttle = (call: Call, attempt: number) => Promise<Attempt>;

/** A slot this old was granted before the tab froze, and the budget has moved on. */
const STALE_SLOT_MS = 2000;
/** A rate allows only so long for a call to arrive. On a machine that is always slower, calls go all the same. */
const LATE_SLOT_MS = 200;
const MOST_LATE_SLOTS = 3;

async function isFlagged({ settings: { isRateLimited } }: Call, response: Response): Promise<boolean> {
  const copy = response.clone();
  try {
    return !!(await isRateLimited?.(copy));
  } catch {
    // A hook that cannot read this response, such as an HTML error page, has not found a refusal.
    return false;
  } finally {
    discard(copy);
  }
}

function exchange(call: Call, fields: RequestInit): Promise<[Response, Outcome]> {
  const { timeout, isRateLimited } = call.settings;
  return withDeadline(timeout, async (deadline) => {
    const signal = deadline && call.signal ? anySignal([call.signal, deadline]) : (deadline ?? call.signal);
    const sentAt = performance.now();
    // Raced here too, because a transport may ignore its signal.
    const response = await abortable(send(call, { ...fields, signal: signal ?? null }), signal);
    const tookMs = performance.now() - sentAt;
    const flagged = !!isRateLimited && (await abortable(isFlagged(call, response), signal));
    return [response, outcomeOf(response, flagged, fields.cache ?? call.request.cache, tookMs)];
  });
}

function failureKind(error: unknown, signal: AbortSignal | undefined): Outcome['kind'] {
  if (signal?.aborted) return 'unknown';
  if (error instanceof TimeoutError) return 'overloaded';
  // A 429 without CORS headers looks like any network error, but being offline is no rate limit.
  return (error as Error | undefined)?.name === 'TypeError' && globalThis.navigator?.onLine !== false
    ? 'suspect'
    : 'unknown';
}

export function createThrottle(origins: Origins, emit: Emit): Throttle {
  return async function throttle(call, attempt) {
    if (attempt === 1 && origins.wasCleared(call)) throw new QueueClearedError();
    const { id, settings, gate } = call;
    const { signal } = gate ?? call;
    const { weight, maxWait, maxPause } = settings;
    const target = targetOf(call);
    const priority = PRIORITIES[call.init.priority ?? 'auto'] ?? 0;
    const queuedAt = performance.now();
    emit('queued', { ...describe(call), attempt });

    for (let slots = 0; ; slots++) {
      const scheduler = origins.schedulerFor(call.origin);
      let ticket!: CallTicket;
      const lease = await new Promise<Lease>((start, fail) => {
        ticket = {
          order: id,
          priority,
          weight,
          maxWait,
          maxPause,
          signal,
          target,
          lock: gate?.lock,
          start,
          fail,
        };
        scheduler.enqueue(ticket);
      });
      const queuedMs = performance.now() - queuedAt;
      const end = (result: Attempt): Attempt => {
        scheduler.release(ticket, lease, result.outcome);
        return result;
      };
      const unsent = { outcome: { kind: 'unsent' }, queuedMs } as const;
      const waitedForTab = ticket.lockDeadline !== undefined;
      gate?.lock?.released.then(() => scheduler.unlock(gate.lock!.key));
      const fields = (await gate?.confirm(waitedForTab ? 'held-lock' : scheduler.isAlone ? 'none' : 'active')) ?? {};
      if (signal?.aborted) return end({ ...unsent, error: signal.reason });
      if (fields instanceof Response) return end({ ...unsent, response: fields });
      const goodForMs = settings.rate.length && slots < MOST_LATE_SLOTS ? LATE_SLOT_MS : STALE_SLOT_MS;
      if (performance.now() - ticket.admittedAt! > goodForMs) {
        scheduler.release(ticket, lease, unsent.outcome);
        continue;
      }
      emit('sent', { ...describe(call), attempt });
      return exchange(call, fields).then(
        ([response, outcome]) => end({ response, outcome, queuedMs }),
        (error) =>
          end({
            error,
            outcome: { kind: failureKind(error, signal) },
            queuedMs,
          }),
      );
    }
  };
}
