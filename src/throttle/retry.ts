import { discard } from '../call/build-response.js';
import type { Call, Layer } from '../call/call.js';
import { describe, type Emit } from '../call/events.js';
import { withInfo } from '../call/response-info.js';
import { QueueClearedError, TimeoutError } from '../common/errors.js';
import type { Attempt, Throttle } from './layer.js';
import type { Origins } from './origins.js';

const FIRST_BACKOFF_MS = 500;
const LONGEST_BACKOFF_MS = 30_000;

function isWorthRetrying({ request, settings }: Call, { response, error, outcome }: Attempt, attempt: number): boolean {
  const refused = outcome.kind === 'refused';
  if (response && response.status < 400 && !refused) return false;
  const verdict = settings.shouldRetry?.({
    request,
    attempt,
    ...(response ? { response } : { error }),
  });
  const isPassing = response
    ? response.status >= 502 && response.status <= 504
    : error instanceof TimeoutError || (error as Error | undefined)?.name === 'TypeError';
  // A refused request was not acted on, so any method may go again.
  return verdict ?? (refused || (isPassing && /^(GET|HEAD|OPTIONS|PUT|DELETE)$/.test(request.method)));
}

/** Where the server has said how long to wait, the queue does the waiting, for every call alike. */
function backoffMs({ kind, retryAfterMs, readings }: Attempt['outcome'], attempt: number): number {
  const isTimed = retryAfterMs !== undefined || readings?.some(({ remaining, resetInMs }) => !remaining && resetInMs);
  if (kind === 'refused' && isTimed) return 0;
  // After a refusal it outlasts the origin's pause, so that a call with attempts to spare tries first.
  const baseMs = FIRST_BACKOFF_MS * 2 ** (kind === 'refused' ? attempt : attempt - 1);
  return Math.round(Math.min(baseMs, LONGEST_BACKOFF_MS) * (1 + Math.random() / 2));
}

export function withRetry(throttle: Throttle, origins: Origins, emit: Emit): Layer {
  return async (call) => {
    const { signal, settings, replayable } = call;
    let queuedMs = 0;
    let last: Attempt | undefined;
    /** The last real response, kept unread in case no better one comes. */
    let response: Response | undefined;
    try {
      for (let attempt = 1; ; attempt++) {
        last = await throttle(call, attempt);
        queuedMs += last.queuedMs;
        const rateLimited = last.outcome.kind === 'refused';
        if (last.response) {
          discard(response);
          response = last.response;
          if (last.outcome.kind === 'unsent') return response;
          withInfo(response, { attempts: attempt, queuedMs, rateLimited });
        }
        signal?.throwIfAborted();
        if (!replayable || attempt > (settings.retries ?? 3) || !isWorthRetrying(call, last, attempt)) break;
        const delayMs = backoffMs(last.outcome, attempt);
        if (rateLimited && Math.max(delayMs, last.outcome.retryAfterMs ?? 0) > settings.maxPause) break;
        emit('retried', {
          ...describe(call),
          attempt,
          status: last.response?.status,
          rateLimited,
          delayMs,
        });
        if (delayMs) await origins.backOff(call, delayMs);
      }
    } catch (error) {
      // A retry that the queue turns away leaves the caller with what the last attempt got.
      if (!last || signal?.aborted || error instanceof QueueClearedError) {
        discard(response);
        throw error;
      }
    }
    if (response) return response;
    throw last.error;
  };
}
