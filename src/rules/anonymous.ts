// A call that names no user may still be one user's, by cookies or by a token that the `fetch` option adds.
import { inBrowser } from '../common/page.js';
import { warnOnce } from '../common/warn.js';
import { directivesOf } from '../headers/cache-control.js';
import type { BasicCall } from './call.js';
import { isSameOrigin } from './request.js';

/** A token names the user. A key does not, as it may be the whole app's. */
export const isAnonymous = ({ request, settings }: BasicCall): boolean =>
  (inBrowser || request.credentials === 'include') &&
  !settings.cacheScope &&
  ![...request.headers].some(
    ([name, value]) => value && /^(authorization|cookie)$|(auth|access|session).?token/.test(name),
  );

/** Whether the answer to an anonymous call shows a sign of being one user's. The console is told why it is not kept. */
export function isOneUsers(call: BasicCall, headers: Headers): boolean {
  const { request, settings } = call;
  const directives = directivesOf(headers);
  const hasSign =
    directives.has('private') ||
    (settings.fetch ? /cookie|authorization/i : /cookie/i).test(`${headers.get('vary')}`) ||
    // Across origins `Vary` is hidden.
    (request.credentials === 'include' && !isSameOrigin(request) && !directives.has('public'));
  if (!hasSign || !isAnonymous(call)) return false;
  warnOnce("an answer that may be one user's is not cached. Name the user with cacheScope.");
  return true;
}
