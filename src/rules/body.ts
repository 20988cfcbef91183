import { discard } from '../common/discard.js';
import type { BasicCall } from './call.js';

/** A `Request` shows every body as a stream, but only one that was given as a stream is refused in no-cors mode. */
function hasStreamBody(request: Request): boolean {
  if (request.method === 'GET') return false;
  const copy = request.clone();
  try {
    // `only-if-cached` is refused in this mode too. workerd throws on `default`, and on any value if it shows none.
    discard(new Request(copy, { method: 'POST', mode: 'no-cors', cache: request.cache && 'no-store' }));
    return false;
  } catch {
    discard(copy);
    return true;
  }
}

/** Whether a request, made of this input and this init's body, can be sent twice. A stream would have to be held in memory. */
export const isReplayable = (request: Request, input: unknown, body: unknown): boolean =>
  body == null && input instanceof Request
    ? !hasStreamBody(request)
    : !('getReader' in Object(body) || Symbol.asyncIterator in Object(body));

/** The request to send. Sending uses up a body, so one that may be needed again is copied. */
export function requestToSend({ request, replayable }: BasicCall): Request {
  return request.method !== 'GET' && replayable ? request.clone() : request;
}
