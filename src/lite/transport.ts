// A client can be the global `fetch`, or lie under a wrapper that is, and then gets its own requests back. Queued
// again they would wait for themselves, so they go straight on to the `fetch` that was there before the client.
import type { Call } from './call.js';

const PROBE = 'data:,';

export interface Transport {
  send(call: Call): Promise<Response>;
  /** Whether a call is a request that has been through the queue already. */
  isOurs(input: RequestInfo | URL, init: RequestInit | undefined, beneath: typeof fetch): boolean | Promise<boolean>;
}

export function createTransport(): Transport {
  const mark = Symbol();
  const outgoing = new Set<string>();
  let isSending = false;
  let probes = 0;

  /** Asks with a call that cannot reach the network. */
  async function globalLeadsHere(): Promise<boolean> {
    const before = probes;
    await Promise.allSettled([fetch(PROBE)]);
    return probes > before;
  }

  return {
    isOurs(input, init, beneath) {
      const { url } = input as Request;
      if ((url ?? input) === PROBE) return !!++probes;
      // A wrapper may pass a request on at once, or later with its init, or later as a new `Request`.
      return isSending || mark in Object(init) || (outgoing.has(url) && fetch !== beneath && globalLeadsHere());
    },
    async send({ request, init, settings }) {
      const copy = settings.retries === 0 ? request : request.clone();
      outgoing.add(request.url);
      isSending = true;
      const answer = (async () => (settings.fetch ?? fetch)(copy, { ...init, [mark as never]: true }))();
      isSending = false;
      return answer.finally(() => outgoing.delete(request.url));
    },
  };
}
