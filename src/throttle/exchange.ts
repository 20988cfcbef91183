import { discard } from '../call/build-response.js';
import type { Call } from '../call/call.js';
import { send } from '../call/transport.js';
import { abortable } from '../common/abort.js';
import { anySignal } from '../common/any-signal.js';
import { withDeadline } from '../common/deadline.js';
import type { Outcome } from '../scheduler/budget/record.js';
import { failureOutcome, outcomeOf } from './outcome.js';

/** What came of sending a request. */
export type Result = { outcome: Outcome } & (
  | { response: Response; error?: undefined }
  | { response?: undefined; error: unknown }
);

/** Lets `read` use up a response, and returns a whole one beside what it found. */
async function inspect<T>(
  response: Response,
  read: (response: Response) => T | Promise<T>,
): Promise<[Response, T | undefined]> {
  // The caller gets the clone, because in Node 20 an abort after cancelling a clone ends the process.
  const whole = response.clone();
  try {
    return [whole, await read(response)];
  } catch {
    // A reader that cannot read this response, such as an HTML error page, has not found a refusal.
    return [whole, undefined];
  } finally {
    discard(response);
  }
}

/** Sends one attempt, and says what its end means for the budget. */
export function exchange(call: Call, fields: RequestInit): Promise<Result> {
  const { timeout, isRateLimited } = call.settings;
  return withDeadline<Result>(timeout, async (deadline) => {
    const signal = deadline && call.signal ? anySignal([call.signal, deadline]) : (deadline ?? call.signal);
    const sentAt = performance.now();
    // Raced here too, because a transport may ignore its signal.
    const answer = await abortable(send(call, { ...fields, signal: signal ?? null }), signal);
    const tookMs = performance.now() - sentAt;
    const [response, flagged] = isRateLimited ? await abortable(inspect(answer, isRateLimited), signal) : [answer];
    return { response, outcome: outcomeOf(response, !!flagged, fields.cache ?? call.request.cache, tookMs) };
  }).catch((error) => ({ error, outcome: failureOutcome(error, (call.gate ?? call).signal) }));
}
