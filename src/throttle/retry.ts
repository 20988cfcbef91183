import { discard } from '../call/build-response.js';
import type { Layer } from '../call/call.js';
import type { Emit } from '../call/events.js';
import { isRedirectedWrite, isWrite } from '../call/request.js';
import { responseInfo, withInfo } from '../call/response-info.js';
import { onVisitorGone } from '../call/visitor.js';
import { throwIfAborted } from '../common/abort.js';
import { QueueClearedError } from '../common/errors.js';
import { presentOf } from '../scheduler/status.js';
import { isLastChance } from './keepalive.js';
import type { Attempt, Throttle } from './layer.js';
import type { Origins } from './origins.js';
import { isWorthRetrying } from './retry-rules.js';
import { targetOf } from './target.js';
import { createTries, noteFailure } from './tries.js';
import { Write } from './write-order.js';

export function withRetry(throttle: Throttle, origins: Origins, emit: Emit): Layer {
  return async (call) => {
    const { signal, request } = call;
    const target = targetOf(call);
    const write = isWrite(request) ? new Write(call) : undefined;
    if (write) onVisitorGone(call.id, () => write.onSettled());
    const tries = createTries(call);
    let queuedMs = 0;
    let last: Attempt | undefined;
    /** The last real response, kept unread in case no better one comes. */
    let response: Response | undefined;
    try {
      for (let attempt = 1; ; attempt++) {
        const isRetry = attempt > 1;
        for (let chance = write?.nextChance(isRetry); chance; chance = write?.nextChance(isRetry)) {
          if (isLastChance(call) || (!isRetry && origins.mayStartAtOnce(call, target))) break;
          emit('waiting', { reason: 'write-order', appliesTo: 'route' }, call);
          await origins.interruptions.wait(call, chance);
        }
        if (isRetry && write?.isSuperseded) break;
        last = await throttle(call, {
          number: attempt,
          target,
          place: tries.place,
          onSent: (ms) => write?.onSent(isRetry, ms),
        });
        const { kind } = last.outcome;
        write?.onAttemptEnded(kind !== 'unsent' && (kind !== 'refused' || isRedirectedWrite(request, last.response)));
        if (kind === 'failed') call.gate?.onFailed();
        queuedMs += last.queuedMs;
        // An earlier refusal would tell the caller that nothing was done, which this attempt may have made untrue.
        if (last.response || (write && response && responseInfo(response)?.rateLimited)) {
          discard(response);
          response = last.response;
        }
        if (last.response) {
          if (kind === 'unsent') return last.response;
          withInfo(last.response, { attempts: attempt, queuedMs, rateLimited: kind === 'refused' });
        }
        throwIfAborted(signal);
        const isFinal =
          (last.response?.ok && kind === 'answered') || !call.replayable || write?.isSuperseded || isLastChance(call);
        if (isFinal) break;
        const delayMs = noteFailure(tries, call, target, last.outcome, presentOf(origins.peek(call.origin)));
        if (delayMs === undefined) break;
        if (!(await origins.interruptions.unlessAbandoned(call, isWorthRetrying(call, last, attempt)))) break;
        emit('retried', { attempt, status: last.response?.status, rateLimited: kind === 'refused', delayMs }, call);
        if (!delayMs) continue;
        write?.rest();
        await origins.interruptions.wait(call, delayMs);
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
