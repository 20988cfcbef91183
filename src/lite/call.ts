import { identityOf } from '../call/identity.js';
import { isStream } from '../call/request.js';
import { type LimitedRequestInit, readInit, type Settings } from './options.js';

/** One call, copied so that later changes to its arguments do not reach it. */
export interface Call {
  request: Request;
  /** Goes to `fetch` beside the request, for the fields that a `Request` does not carry. */
  init: RequestInit;
  signal: AbortSignal;
  url: URL;
  /** A hash of who is calling. */
  user: string;
  madeAt: number;
  /** When its next attempt may leave. */
  notBefore: number;
  settings: Settings;
  /** The client's settings for the origin as they are now, which `configure` may have changed. */
  settingsNow(): Settings;
  /** Whether the user that the client's `cacheScope` named has signed out since. */
  hasLeftScope(): boolean;
}

/** A wrapper of `fetch` looks for the headers in the init, in the form and the spelling that the caller gave. */
function asGiven(headers: Headers, given: HeadersInit): HeadersInit {
  const spell = (name: string): string => Object.keys(given).find((each) => each.toLowerCase() === name) ?? name;
  return given instanceof Headers
    ? headers
    : Object.fromEntries([...headers].map(([name, value]) => [spell(name), value]));
}

export function copyCall(
  input: RequestInfo | URL,
  given: LimitedRequestInit | undefined,
  client: () => Settings,
): Call {
  const [options, { body, headers, ...fields }] = readInit(given);
  const request = new Request(input, given);
  const url = new URL(request.url);
  const settingsNow = (): Settings => ({ ...client(), ...client().origins[url.origin] });
  const settings = { ...settingsNow(), ...options };
  const { signal } = request;
  // Any init resets the referrer fields, so they are given again.
  const init: RequestInit = { signal, ...fields, referrer: request.referrer, referrerPolicy: request.referrerPolicy };
  if ((headers || body) && !settings.fetch) init.headers = asGiven(request.headers, headers ?? {});
  // A stream can be sent only once.
  if (isStream(Object(body))) settings.retries = 0;
  const user = identityOf([...request.headers, ...url.searchParams], settings.cacheScope);
  const scope = settingsNow().cacheScope;
  const hasLeftScope = (): boolean => !!scope && scope !== settingsNow().cacheScope;
  return {
    request,
    init,
    signal,
    url,
    user,
    madeAt: performance.now(),
    notBefore: 0,
    settings,
    settingsNow,
    hasLeftScope,
  };
}
