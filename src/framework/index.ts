// Only a server needs this folder. A browser's bundle gets `index.browser.ts`.
import type { Call, Layer } from '../call/call.js';
import { withDataCache } from './data-cache.js';
import { isMemoised, pastMemoAfter, throughMemo } from './memo.js';
import { isNextFetch, isNextServer, type NextInit } from './next-fetch.js';
import { hasOwnSignal, withPlainArguments } from './plain-arguments.js';

/** Next.js also takes directions for its cache from the route, which no call shows. A `next` field leaves it to that. */
function leaveToNextCache({ init, request, settings }: Call): void {
  if (settings.ttl === undefined || request.cache === 'force-cache') (init as NextInit).next ??= {};
}

/** Fits the layers to the `fetch` of Next.js, which has caches of its own and watches the clock. */
export function withFramework(next: Layer): Layer {
  const throughDataCache = withDataCache(next);

  return (given) => {
    const via = given.settings.fetch ?? globalThis.fetch;
    const nextFetch = [via, globalThis.fetch].find(isNextFetch);
    const leadsToNext = via === nextFetch || (!given.settings.fetch && isNextServer());
    const original = leadsToNext ? withPlainArguments(given) : given;
    if (via === nextFetch) leaveToNextCache(original);
    const storage = nextFetch?.__nextGetStaticStore?.();
    const work = storage?.getStore();
    if (!nextFetch || !storage || !work) return next(original);

    // A prerender fails if it sees the clock being read, so only the transport runs as part of Next.js's work.
    const inWork: Call = { ...original, transport: (...args) => storage.run(work, () => original.transport!(...args)) };
    return storage.run(undefined, () => {
      const directions = (original.init as NextInit).next;
      const isBeneathNext = !!directions?.fetchType;
      if (isBeneathNext) return next(inWork);
      // As with Next.js's own `fetch`, a signal in the init keeps a call out of the memo. A timeout is such a signal.
      const skipsMemo = hasOwnSignal(original) || original.settings.timeout < Infinity;
      const call = isMemoised(inWork) ? pastMemoAfter(skipsMemo ? 0 : 1, inWork) : inWork;
      // A `fetch` option may do anything, so it gets real attempts only. In draft mode no call shows that it is beneath.
      if (via !== nextFetch || work.isDraftMode) return next(call);
      const lookUp: Layer = (each) => throughDataCache(each, { nextFetch, storage, work });
      return isMemoised(call) && !skipsMemo && directions ? throughMemo(call, nextFetch, lookUp) : lookUp(call);
    });
  };
}
