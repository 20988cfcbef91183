import type { Call } from '../call/call.js';
import { directivesOf } from '../headers/cache-control.js';
import { mayCarryCookies } from '../rules/request.js';
import { bypassesCache } from '../rules/storable.js';

/** Unlike a key, which may be the whole app's, these name the user. */
const USER_TOKEN_NAME = /^(authorization|cookie)$|(auth|access|session).?token/;

/** Whether the call may be answered from the cache, stored or merged. */
export function isCacheable(call: Call): boolean {
  const { method } = call.request;
  return (method === 'GET' || (method === 'POST' && call.hasOwnTtl && call.replayable)) && !bypassesCache(call);
}

/**
 * Whether this answer could be one user's, when only cookies say who that is and no option asks to keep it. The
 * browser's cache sees what scripts cannot, such as a hidden `Vary` and `Clear-Site-Data`, so the answer is left to it.
 */
export function isLeftToBrowser({ request, settings }: Call, headers: HeadersInit): boolean {
  if (
    settings.ttl !== undefined ||
    settings.staleWhileRevalidate ||
    settings.staleIfError ||
    settings.cacheScope ||
    !mayCarryCookies(request)
  )
    return false;
  const directives = directivesOf(new Headers(headers));
  return (
    (!directives.has('public') || directives.has('private')) &&
    ![...request.headers.keys()].some((name) => USER_TOKEN_NAME.test(name))
  );
}
