import { attempt } from '../common/attempt.js';
import { discard } from '../common/discard.js';
import type { BasicCall } from './call.js';

/** Whether a request, made of this input and this init's body, can be sent twice. A stream would have to be held in memory. */
export function isReplayable(request: Request, input: unknown, body: unknown): boolean {
  if (body != null || !(input instanceof Request))
    return !('getReader' in Object(body) || Symbol.asyncIterator in Object(body));
  if (request.method === 'GET') return true;
  // A `Request` shows every body as a stream, but only one that was given as a stream is refused in no-cors mode.
  const copy = request.clone();
  // `only-if-cached` is refused in this mode too. workerd throws on `default`, and on any value if it shows none.
  const accepted = attempt(
    () => new Request(copy, { method: 'POST', mode: 'no-cors', cache: request.cache && 'no-store' }),
  );
  discard(accepted ?? copy);
  return !!accepted;
}

/** The request to send. Sending uses up a body, so one that may be needed again is copied. */
export function requestToSend({ request, replayable }: BasicCall): Request {
  return request.method !== 'GET' && replayable ? request.clone() : request;
}
