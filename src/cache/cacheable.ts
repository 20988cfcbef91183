import type { Call } from '../call/call.js';
import { mayCarryCookies } from '../call/request.js';
import { directivesOf } from '../headers/cache-control.js';

/** A caller who sets one of these wants the server's own answer. */
const BYPASSING_HEADERS = ['range', 'if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since'];

/** Unlike a key, which may be the whole app's, these name the user. */
const USER_TOKEN_NAME = /^(authorization|cookie)$|(auth|access|session).?token/;

/** Next.js and Cloudflare have caches under `fetch`, whose invalidations this one would never hear of. */
const isCachedByFramework = ({ next, cf }: Record<string, unknown>): boolean => !!(next || cf);

/** Whether the call may be answered from the cache, stored or merged. */
export function isCacheable(call: Call): boolean {
  const { method, cache, mode, headers } = call.request;
  return (
    (method === 'GET' || (method === 'POST' && call.hasOwnTtl && call.replayable)) &&
    cache !== 'no-store' &&
    mode !== 'no-cors' &&
    !BYPASSING_HEADERS.some((name) => headers.has(name)) &&
    !directivesOf(headers).has('no-store') &&
    !isCachedByFramework(call.init as Record<string, unknown>)
  );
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
