// The attempts of one call: when each may begin, and which one's result the caller gets.

import { throwIfAborted } from '../common/abort.js';
import { discard } from '../common/discard.js';
import type { BasicCall } from './call.js';
import type { Result } from './outcome.js';
import { isRedirectedWrite } from './request.js';
import type { Write } from './write-order.js';

/** What an entry does for the attempts of one call. */
export interface Sender {
  /** Makes an attempt in its turn, unless `onSent` throws. It rejects only if the attempt never left. */
  attempt(number: number, onSent: (queuedMs: number) => void): Promise<Result>;
  /** The delay before the next attempt, or undefined if there is to be none. */
  delayAfter(result: Result, number: number): number | undefined | Promise<number | undefined>;
  /** Waits for a time, or for another write. */
  wait(until: number | Promise<void>): Promise<void>;
  /** Whether the attempt has to go ahead of an earlier write, as the page may not last. */
  cannotWait(isRetry: boolean): boolean;
}

export async function runAttempts(call: BasicCall, write: Write | undefined, sender: Sender): Promise<Response> {
  const { signal, request } = call;
  /** What the caller gets unless a better one comes. Its response is kept unread. */
  let kept: Result | undefined;
  try {
    for (let number = 1; ; number++) {
      const isRetry = number > 1;
      for (let chance = write?.nextChance(isRetry); chance; chance = write?.nextChance(isRetry)) {
        if (sender.cannotWait(isRetry)) break;
        await sender.wait(chance);
      }
      if (isRetry && write?.isSuperseded) break;
      const result = await sender.attempt(number, (queuedMs) => {
        // A write can be overtaken while its retry is in the queue.
        if (isRetry && write?.isSuperseded) throw kept;
        write?.onSent(isRetry, queuedMs);
      });
      const { response, outcome } = result;
      const { kind } = outcome;
      const mayHaveLanded = kind !== 'unsent' && (kind !== 'refused' || isRedirectedWrite(request, response));
      write?.onAttemptEnded(mayHaveLanded, response && response.status < 400);
      // Once a write may have landed, a refusal or a 404 would tell its caller that nothing was done. So would an
      // earlier refusal.
      const isMisleading =
        write && kept?.outcome.kind === 'failed' && (kind === 'refused' || /^4/.test(`${response?.status}`));
      if (response ? !isMisleading : !kept?.response || (write && kept.outcome.kind === 'refused')) {
        discard(kept?.response);
        kept = result;
      } else discard(response);
      throwIfAborted(signal);
      const isServed = !!response && (kind === 'unsent' || (response.ok && kind === 'answered'));
      if (isServed || !call.replayable || write?.isSuperseded) break;
      const delayMs = await sender.delayAfter(result, number);
      if (delayMs === undefined) break;
      if (!delayMs) continue;
      write?.rest();
      await sender.wait(delayMs);
    }
  } catch (error) {
    // A retry that the queue turns away leaves the caller with what the last attempt got.
    if (!kept || signal?.aborted || (error as Error | undefined)?.name === 'QueueClearedError') {
      discard(kept?.response);
      throw error;
    }
  } finally {
    write?.onSettled();
  }
  if (kept!.response) return kept!.response;
  throw kept!.error;
}
