import type { Call } from '../call/call.js';
import { send } from '../call/transport.js';
import { abortable } from '../common/abort.js';
import { anySignal } from '../common/any-signal.js';
import { withDeadline } from '../common/deadline.js';
import type { Result } from '../rules/outcome.js';
import { isOffline } from '../rules/outcome.js';
import { bodyVerdict, needsBodyVerdict } from './body-verdict.js';
import { failureOutcome, responseOutcome } from './outcome.js';

/** Sends one attempt, and says what its end means for the budget. */
export function exchange(call: Call, fields: RequestInit): Promise<Result> {
  const wasOffline = isOffline();
  return withDeadline<Result>(call.settings.timeout, async (deadline) => {
    const signal = deadline && call.signal ? anySignal([call.signal, deadline]) : (deadline ?? call.signal);
    const sentAt = performance.now();
    // Raced here too, because a transport may ignore its signal.
    const answer = await abortable(send(call, { ...fields, signal: signal ?? null }), signal);
    const tookMs = performance.now() - sentAt;
    const [response, verdict] = needsBodyVerdict(answer, call)
      ? await abortable(bodyVerdict(answer, call), signal)
      : [answer];
    return { response, outcome: responseOutcome(response, verdict, fields.cache ?? call.request.cache, tookMs) };
  }).catch((error) => ({ error, outcome: failureOutcome(error, call, wasOffline) }));
}
