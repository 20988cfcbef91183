import { discard } from '../call/build-response.js';
import type { Call, Layer } from '../call/call.js';
import { describe, type Emit } from '../call/events.js';
import { withInfo } from '../call/response-info.js';
import { QueueClearedError } from '../common/errors.js';
import { isLastChance, outlivesPage } from './keepalive.js';
import type { Attempt, Throttle } from './layer.js';
import type { Origins } from './origins.js';
import { backoffMs, isWorthRetrying } from './retry-rules.js';
import { Write } from './write-order.js';

export function withRetry(throttle: Throttle, origins: Origins, emit: Emit): Layer {
  /** Waits until the next attempt is due. False if there is to be none. */
  async function prepareRetry(call: Call, last: Attempt, attempt: number, write: Write | undefined): Promise<boolean> {
    const { settings, replayable } = call;
    const { response, outcome } = last;
    if (!replayable || write?.isSuperseded || isLastChance(call) || attempt > (settings.retries ?? 3)) return false;
    if (!(await isWorthRetrying(call, last, attempt))) return false;
    const rateLimited = outcome.kind === 'refused';
    const delayMs = backoffMs(outcome, attempt);
    if (rateLimited && Math.max(delayMs, outcome.retryAfterMs ?? 0) > settings.maxPause) return false;
    emit('retried', { ...describe(call), attempt, status: response?.status, rateLimited, delayMs });
    if (delayMs) await origins.wait(call, delayMs);
    return true;
  }

  return async (call) => {
    const { signal, request } = call;
    const write = /^(GET|HEAD|OPTIONS)$/.test(request.method) ? undefined : new Write(call);
    let queuedMs = 0;
    let last: Attempt | undefined;
    /** The last real response, kept unread in case no better one comes. */
    let response: Response | undefined;
    try {
      for (let attempt = 1; ; attempt++) {
        const isRetry = attempt > 1;
        for (let chance = write?.nextChance(isRetry); chance; chance = write?.nextChance(isRetry)) {
          if (isLastChance(call) || (outlivesPage(call) && !isRetry && !origins.knowsOfWait(call))) break;
          await origins.wait(call, chance);
        }
        if (isRetry && write?.isSuperseded) break;
        last = await throttle(call, attempt, (waitedMs) => write?.onSent(isRetry, waitedMs));
        const { kind } = last.outcome;
        write?.onAttemptEnded(kind !== 'refused' && kind !== 'unsent');
        queuedMs += last.queuedMs;
        if (last.response) {
          discard(response);
          response = last.response;
          if (kind === 'unsent') return response;
          withInfo(response, { attempts: attempt, queuedMs, rateLimited: kind === 'refused' });
        }
        signal?.throwIfAborted();
        if ((response?.ok && kind === 'answered') || !(await prepareRetry(call, last, attempt, write))) break;
      }
    } catch (error) {
      // A retry that the queue turns away leaves the caller with what the last attempt got.
      if (!last || signal?.aborted || error instanceof QueueClearedError) {
        discard(response);
        throw error;
      }
    } finally {
      write?.onSettled();
    }
    if (response) return response;
    throw last!.error;
  };
}
