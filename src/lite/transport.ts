import { requestToSend } from '../rules/body.js';
import type { Call } from './call.js';

export interface Transport {
  send(call: Call): Promise<Response>;
  /** Sends on a request that has come back, and hands any other call to `run`. */
  receive(
    call: Call,
    input: unknown,
    init: RequestInit | undefined,
    run: (call: Call) => Promise<Response>,
  ): Promise<Response>;
}

export function createTransport(): Transport {
  const beneath = globalThis.fetch;
  const mark = Symbol();
  /** The paths of the requests that may yet come back. */
  const outgoing = new Set<string>();
  let probed: typeof fetch | undefined;
  let probing: Promise<unknown> | undefined;
  let leadsHere: typeof fetch | undefined;
  let isSending = false;

  // A wrapper may change the query.
  const pathOf = ({ request }: Call): string => request.url.split('?')[0]!;
  return {
    async send(call) {
      const { init, settings } = call;
      const via = settings.fetch ?? (fetch === leadsHere ? beneath : fetch);
      const path = pathOf(call);
      // Not at once, as a call that is made together with this one is the app's own.
      Promise.resolve().then(() => via !== beneath && via !== leadsHere && outgoing.add(path));
      isSending = true;
      const answer = (async () => via(requestToSend(call), { ...init, [mark as never]: true }))();
      isSending = false;
      return answer.finally(() => outgoing.delete(path));
    },
    async receive(call, input, init, run) {
      const path = pathOf(call);
      // Asks whether the global `fetch` leads here, and cannot reach the network.
      const probe = 'data:,';
      // A wrapper may pass a request on at once, or later with its init.
      let hasComeBack = isSending || mark in Object(init) || path === probe;
      // A request that was made anew for the same path may also be the app's own, so the probe decides, once.
      if (!hasComeBack && outgoing.has(path) && (init ? !init.keepalive : input instanceof Request)) {
        if (probed !== fetch) probing = Promise.allSettled([fetch(probe)]);
        probed = fetch;
        await probing;
        hasComeBack = fetch === leadsHere;
      }
      if (!hasComeBack) return run(call);
      leadsHere = fetch;
      outgoing.delete(path);
      return beneath(call.request, call.init);
    },
  };
}
