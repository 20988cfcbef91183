import type { Call, Layer } from '../call/call.js';
import { responseInfo } from '../call/response-info.js';
import { send } from '../call/transport.js';
import { abortable } from '../common/abort.js';
import { asHit, keyOf } from './data-cache.js';
import { abortedSignal, type NextFetch, PAST_MEMO } from './next-fetch.js';

/** For each call that a render has made: whether the memo holds the answer that its caller got. */
type RenderCalls = Map<string, Promise<boolean>>;

export const isMemoised = ({ request, keepalive }: Call): boolean => /^(GET|HEAD)$/.test(request.method) && !keepalive;

/** The memo keeps refusals and errors too, so only this many attempts may meet it. */
export function pastMemoAfter(attempts: number, call: Call): Call {
  let left = attempts;
  return {
    ...call,
    transport(each, request, init) {
      // A look-up in the data cache goes past the memo already, and is no attempt.
      const mayMeetMemo = !init.keepalive && left-- > 0;
      if (mayMeetMemo) return call.transport!(each, request, init);
      // Beside a `Request`, the memo of Next.js 14 sees a signal but no `keepalive`.
      const signal = init.signal ?? new AbortController().signal;
      return call.transport!(each, request, { ...init, ...PAST_MEMO, signal });
    },
  };
}

/**
 * Nothing tells which render is under way, if any. So the memo itself keeps the map, as the reason of an aborted
 * request: it gives back the first one that it saw in this render, and outside a render always the new one.
 */
async function callsOfRender({ _nextOriginalFetch: memo }: NextFetch): Promise<RenderCalls> {
  const request = new Request('data:,limited-fetch-render', { signal: abortedSignal(new Map()) });
  const kept: unknown = await memo?.(request).catch((reason) => reason);
  return kept instanceof Map ? kept : new Map();
}

/** A call that is repeated in one render takes the memo's answer, and waits in no queue. */
export async function throughMemo(call: Call, nextFetch: NextFetch, next: Layer): Promise<Response> {
  const calls = await callsOfRender(nextFetch);
  const key = keyOf(call);
  const earlier = calls.get(key);
  if (earlier) return (await abortable(earlier, call.signal)) ? asHit(await send(call)) : next(pastMemoAfter(0, call));
  const answer = next(call);
  const isInMemo = (response: Response): boolean => {
    const { attempts, rateLimited } = responseInfo(response) ?? {};
    return attempts === 1 && !rateLimited;
  };
  calls.set(
    key,
    answer.then(isInMemo, () => false),
  );
  return answer;
}
