// What becomes of a call when the user that its `cacheScope` names signs out.
import type { Call } from './call.js';
import { type Configuration, settingsFor } from './options.js';
import { isWrite, mayCarryCookies } from './request.js';

/** Whether the client has left the call's scope since the call was made, even if it has come back. */
export function hasLeftScope({ configuration, origin, settings: { cacheScope } }: Call): boolean {
  const isInScope = ({ settings }: Configuration): boolean => settingsFor(settings, origin).cacheScope === cacheScope;
  for (let each = configuration; cacheScope && each.next; each = each.next) {
    if (isInScope(each) && !isInScope(each.next)) return true;
  }
  return false;
}

/** Whether this is a write that could now go out as another user: by cookies, or by a token from the `fetch` option. */
export function isWriteOfFormerUser(call: Call): boolean {
  if (!hasLeftScope(call)) return false;
  const { request, settings } = call;
  return isWrite(request) && (mayCarryCookies(request) || (!!settings.fetch && !request.headers.has('authorization')));
}
