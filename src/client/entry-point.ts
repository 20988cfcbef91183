import type { Call, Layer } from '../call/call.js';
import { asInitHeaders } from '../call/init-headers.js';
import type { LimitedRequestInit } from '../call/options.js';
import { abortable } from '../common/abort.js';
import { withDeadline } from '../common/deadline.js';
import { remember } from '../common/remember.js';
import { registry } from './internals.js';
import { allOutgoing, type Fetch, sendTracked } from './outgoing.js';

type EntryPoint = (input: RequestInfo | URL, init?: LimitedRequestInit) => Promise<Response>;
type Copy = (...args: Parameters<EntryPoint>) => Call;

const PROBE_PATH = ',limited-fetch';

/**
 * The function that takes a client's calls. It can be the global `fetch`, or lie under wrappers that are, and then gets
 * requests that a client has already let through. Those go straight on to the `fetch` that was there before it:
 * queued again, they would wait for their own slots.
 */
export function createEntryPoint(copy: Copy, run: Layer, installed?: Fetch): EntryPoint {
  const isInstalled = !!installed;
  const beneath = globalThis.fetch;
  /** The functions that are known to lead here. */
  const above = new WeakSet<Fetch>([enter]);
  const probes = new WeakMap<Fetch, Promise<unknown>>();

  const transport: Call['transport'] = (call, request, init, url) => {
    const option = call.settings.fetch;
    const headers = (init.headers as Headers | undefined) ?? (option ? undefined : request.headers);
    if (call.headerNames && headers) init.headers = asInitHeaders(headers, call.headerNames);
    const via = option ?? (isInstalled || above.has(fetch) ? beneath : fetch);
    return sendTracked({ request, method: request.method, path: call.path, via, owner: option && enter }, init, url);
  };

  async function enter(input: RequestInfo | URL, init?: LimitedRequestInit): Promise<Response> {
    const { divert, isStoreCommand } = registry();
    // biome-ignore lint/complexity/noArguments: a mock sees how many arguments it got, and `length` must stay as it is
    if (divert) return divert([...arguments] as Parameters<EntryPoint>, { enter, beneath, isInstalled });
    if (isStoreCommand?.(input, init)) return beneath(input, init);
    const call = copy(input, init);
    const passOn = (): Promise<Response> => beneath(call.request, { ...call.init, signal: call.signal ?? null });
    let suspect: Fetch | undefined;
    for (const { request, method, path, via, owner, isOnStack, isNew } of allOutgoing()) {
      // A client that is named as another's `fetch` option applies its own limits too.
      const isStacked = owner && owner !== enter && !isInstalled && fetch !== enter;
      // A wrapper may copy a request, and change its headers, host or query, or add to the start of its path.
      const isAlike = call.request.method === method && call.path.endsWith(path);
      if (isStacked || (via === beneath && !owner) || !isAlike) continue;
      if (request === input || isOnStack || path === PROBE_PATH) {
        above.add(via);
        return passOn();
      }
      // These are signs of the `Request` and the init that a client sends.
      const looksPassedOn =
        input instanceof Request || init?.headers instanceof Headers || init?.referrer !== undefined;
      // A URL and a plain init show none, so it takes a probe, and for that the wrapper must be the global `fetch`.
      const mayBeRebuilt = looksPassedOn || (init && !isInstalled && via === fetch);
      if (!owner && !isNew && via !== (installed ?? enter) && mayBeRebuilt) suspect = via;
    }
    if (suspect) {
      // Finds out whether a wrapper leads here, with a call that cannot reach the network.
      const probe = (via: Fetch): Promise<unknown> => {
        const patienceMs = 2000;
        const outgoing = { request: new Request(`data:${PROBE_PATH}`), method: 'GET', path: PROBE_PATH, via };
        return Promise.allSettled([withDeadline(patienceMs, () => sendTracked(outgoing, {}))]);
      };
      // Only a plain assignment leaves it open whether a wrapper is above or beneath.
      if (!isInstalled && !above.has(suspect)) await abortable(remember(probes, suspect, probe), call.signal);
      if (isInstalled || above.has(suspect)) return passOn();
    }
    call.transport = transport;
    return run(call);
  }

  return enter;
}

/** Puts an entry point over the global `fetch`, and returns the function that takes it out. */
export function install(copy: Copy, run: Layer, members: object): () => void {
  const previous = globalThis.fetch;
  // A later wrapper keeps hold of this function, so the undo has to work from inside it.
  const installed: EntryPoint = (...args) => current(...args);
  let current = createEntryPoint(copy, run, installed);
  // Frameworks know their own `fetch` by its properties.
  globalThis.fetch = Object.assign(installed, previous, members);
  return () => {
    current = previous;
    if (globalThis.fetch === installed) globalThis.fetch = previous;
  };
}
