import type { Call } from '../call/call.js';
import { inBrowser } from '../common/page.js';
import { bypassesCache } from '../rules/storable.js';

/** Whether the call may be answered from the cache, stored or merged. */
export function isCacheable(call: Call): boolean {
  const { method } = call.request;
  return (method === 'GET' || (method === 'POST' && call.hasOwnTtl && call.replayable)) && !bypassesCache(call);
}

/** The browser's cache sees what scripts cannot, such as a hidden `Vary`. So nothing is stored unless an option asks. */
export const isLeftToBrowser = ({ settings }: Call): boolean =>
  inBrowser &&
  (settings.ttl ?? settings.staleWhileRevalidate ?? settings.staleIfError) === undefined &&
  !settings.heuristicFreshness &&
  !settings.cacheScope;
