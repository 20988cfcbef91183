import type { Call, Layer } from '../call/call.js';
import type { Emit } from '../call/events.js';
import { withInfo } from '../call/response-info.js';
import { NoResponseError } from '../call/transport.js';
import { onVisitorGone } from '../call/visitor.js';
import { abortable } from '../common/abort.js';
import { stopAll } from '../common/emitter.js';
import { runAttempts } from '../rules/attempts.js';
import type { Result } from '../rules/outcome.js';
import { isOffline } from '../rules/outcome.js';
import { isIdempotent, isWrite } from '../rules/request.js';
import { isSafeToRetry } from '../rules/retries.js';
import { Write } from '../rules/write-order.js';
import { presentOf } from '../scheduler/status.js';
import { isLastChance } from './keepalive.js';
import { noteRefused } from './last-refused.js';
import type { Throttle } from './layer.js';
import { watchLeaving } from './leaving.js';
import type { Origins } from './origins.js';
import { targetOf } from './target.js';
import { noteFailure, type Tries } from './tries.js';

/** The user's `shouldRetry` has the last word on any failure. */
async function isWorthRetrying(call: Call, result: Result, attempt: number): Promise<boolean> {
  const { request, settings, signal } = call;
  const { response, error, outcome } = result;
  if (response ? response.status < 400 && outcome.kind !== 'refused' : error instanceof NoResponseError) return false;
  const failure = { request, attempt, ...(response ? { response } : { error }) };
  const verdict = await abortable(Promise.resolve(settings.shouldRetry?.(failure)), signal);
  return verdict ?? isSafeToRetry(request, result);
}

export function withRetry(throttle: Throttle, origins: Origins, emit: Emit): Layer {
  const { interruptions } = origins;
  return async (call) => {
    const target = targetOf(call);
    const write = isWrite(call.request) ? new Write(call) : undefined;
    const stopWatching = write && watchLeaving(call);
    if (write)
      onVisitorGone(
        call.id,
        stopAll(stopWatching, () => write.onSettled()),
      );
    const tries: Tries = { place: call.id, used: 0 };
    let queuedMs = 0;
    const attempts = runAttempts(call, write, {
      async attempt(number, onSent) {
        const result = await throttle(call, { number, target, place: tries.place, onSent });
        const { kind } = result.outcome;
        call.gate?.onEnded(kind === 'failed');
        if (kind === 'refused') noteRefused(call);
        queuedMs += result.queuedMs;
        if (result.response && kind !== 'unsent') {
          withInfo(result.response, { attempts: number, queuedMs, rateLimited: kind === 'refused' });
        }
        return result;
      },
      async delayAfter(result, attempt) {
        if (isLastChance(call)) return;
        const { response, outcome } = result;
        // The queue holds a marked job until the network is back.
        const mayRepeat = outcome.kind === 'unsent' || (!response && isIdempotent(call.request));
        if (call.settings.background && isOffline() && mayRepeat) return 0;
        const delayMs = noteFailure(tries, call, target, outcome, presentOf(origins.peek(call.origin)));
        if (delayMs === undefined) return;
        if (!(await interruptions.unlessAbandoned(call, isWorthRetrying(call, result, attempt)))) return;
        emit('retried', { attempt, status: response?.status, rateLimited: outcome.kind === 'refused', delayMs }, call);
        return delayMs;
      },
      wait(until) {
        if (typeof until !== 'number') emit('waiting', { reason: 'write-order', appliesTo: 'route' }, call);
        return interruptions.wait(call, until);
      },
      cannotWait: (isRetry) =>
        isLastChance(call) || (!isRetry && (call.isHurried || origins.mayStartAtOnce(call, target))),
    });
    return write ? attempts.finally(stopWatching) : attempts;
  };
}
