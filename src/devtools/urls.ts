import { redact } from '../call/identity.js';
import { HIDDEN, hideInPath } from '../common/secrets.js';

const MOST_CHARACTERS = 300;

/** A page number or a word such as `desc`. Anything longer may be a credential, whatever its name. */
const PLAIN_VALUE = /^(\d{0,4}|[a-z_]{1,10})$/;
/** The credentials that can be as short as that, besides those that the client knows by name. */
const SHORT_CREDENTIAL_NAME = /pass|pw|pin|otp|code/i;

function showParameter(parameter: string): string {
  const [, name, value = ''] = parameter.match(/^([\w.%[\]$-]{1,40})=(.*)$/) ?? [];
  if (!name) return HIDDEN;
  const isCredential = SHORT_CREDENTIAL_NAME.test(name) || redact(`?${parameter}`) !== `?${parameter}`;
  return `${name}=${isCredential || !PLAIN_VALUE.test(value) ? HIDDEN : value}`;
}

export const showSegment = (segment: string): string => hideInPath(segment).replace(/([;=]).*/, `$1${HIDDEN}`);

/** A URL's path and query, without what may be a credential. */
export function showPath({ pathname, search }: URL): string {
  const query = search && `?${search.slice(1).split('&').map(showParameter).join('&')}`;
  const text = pathname.split('/').map(showSegment).join('/') + query;
  return text.length > MOST_CHARACTERS ? text.slice(0, MOST_CHARACTERS) + HIDDEN : text;
}
