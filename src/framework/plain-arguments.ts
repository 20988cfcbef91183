import type { Call } from '../call/call.js';

/** Whether the caller gave a signal in the init, and not just with a `Request`. */
export const hasOwnSignal = (call: Call): boolean => !!call.signal && call.signal !== call.request.signal;

/**
 * Has the call sent as a URL and an init. Next.js makes any `Request` anew, and so turns its body into a stream, drops
 * a `dispatcher` and loses a late abort. A caller's own `Request` stays one, because only then is it memoised.
 */
export function withPlainArguments(call: Call): Call {
  if (!call.replayable || (call.signal && !hasOwnSignal(call))) return call;
  return {
    ...call,
    async transport(each, request, init) {
      // Past the floor: this runs only on a server.
      const { method, headers, credentials, integrity, keepalive, mode, redirect } = request;
      // Next.js 14 warns of any `cache` beside a `revalidate`.
      const cache = request.cache === 'default' ? undefined : request.cache;
      const body = request.body && (await request.blob());
      const fields = { method, headers, cache, credentials, integrity, keepalive, mode, redirect, body };
      return call.transport!(each, request, { ...fields, ...init }, request.url);
    },
  };
}
