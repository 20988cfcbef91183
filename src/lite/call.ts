import { identityOf } from '../call/identity.js';
import type { Configuration } from '../common/origins.js';
import { settingsFor } from '../common/origins.js';
import { isReplayable } from '../rules/body.js';
import type { BasicCall } from '../rules/call.js';
import { nextCallId } from '../rules/call.js';
import { joinGroup } from '../rules/jobs.js';
import { routeOf } from '../rules/routes.js';
import { type LimitedRequestInit, readInit, type Settings } from './options.js';

export interface Call extends BasicCall {
  signal: AbortSignal;
  /** When its next attempt may leave. */
  notBefore: number;
  /** When its last attempt left. */
  leftAt: number;
  settings: Settings;
  configuration: Configuration<Settings>;
  /** The client's settings for the origin as they are now, which `configure` may have changed. */
  settingsNow(): Settings;
}

export function copyCall(
  input: RequestInfo | URL,
  given: LimitedRequestInit | undefined,
  client: () => Configuration<Settings>,
): Call {
  const [options, { body, headers, ...fields }] = readInit(given);
  const request = new Request(input, given);
  const { origin, pathname, searchParams } = new URL(request.url);
  const configuration = client();
  const settings = settingsFor(configuration.settings, origin, options);
  const { signal, method, referrer, referrerPolicy } = request;
  // Any init resets the referrer fields, so they are given again.
  const init: RequestInit = { signal, ...fields, referrer, referrerPolicy };
  if ((headers || body) && !settings.fetch) {
    // A wrapper of `fetch` looks for the headers in the init, in the form and the spelling that the caller gave.
    const spell = (name: string): string =>
      Object.keys(headers ?? {}).find((each) => each.toLowerCase() === name) ?? name;
    init.headers =
      headers instanceof Headers
        ? request.headers
        : Object.fromEntries([...request.headers].map(([name, value]) => [spell(name), value]));
  }
  const identity = identityOf([...request.headers, ...searchParams], settings.cacheScope);
  return {
    id: nextCallId(),
    madeAt: performance.now(),
    request,
    init,
    signal,
    origin,
    route: routeOf(method, pathname),
    notBefore: 0,
    leftAt: 0,
    identity: () => identity,
    settings,
    configuration,
    group: joinGroup(settings.name + origin),
    replayable: isReplayable(request, input, body),
    settingsNow: () => settingsFor(client().settings, origin),
  };
}
