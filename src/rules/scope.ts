// What becomes of a call when the user that its `cacheScope` names signs out.

import { settingsFor } from '../common/origins.js';
import type { BasicCall } from './call.js';
import { isJob } from './jobs.js';
import { isWrite, mayCarryCookies } from './request.js';

/** Whether the client has left the call's scope since the call was made, even if it has come back. */
export function hasLeftScope({ configuration, origin, settings: { cacheScope } }: BasicCall): boolean {
  const isInScope = (configuration: BasicCall['configuration']): boolean =>
    settingsFor(configuration.settings, origin).cacheScope === cacheScope;
  for (let each = configuration; cacheScope && each.next; each = each.next) {
    if (isInScope(each) && !isInScope(each.next)) return true;
  }
  return false;
}

/**
 * Whether a later write, which has succeeded, may have signed in another user, as whom this one would then go. Without
 * a scope that is the only sign. A job's writes are spared, as they have no caller who would try again.
 */
export const mayFollowSignIn = (call: BasicCall, later: BasicCall): boolean =>
  !call.settings.cacheScope &&
  !isJob(call) &&
  mayCarryCookies(call.request) &&
  (later.origin === call.origin ? later.route !== call.route : mayCarryCookies(later.request));

/** Whether this is a write that could now go out as another user: by cookies, or by a token from the `fetch` option. */
export function isWriteOfFormerUser(call: BasicCall): boolean {
  return (
    hasLeftScope(call) &&
    isWrite(call.request) &&
    (mayCarryCookies(call.request) || (!!call.settings.fetch && !call.request.headers.has('authorization')))
  );
}
