import { attempt } from '../common/attempt.js';
import { readOptions } from '../common/options.js';
import { type Configuration, settingsFor } from '../common/origins.js';
import { isReplayable } from '../rules/body.js';
import type { BasicCall } from '../rules/call.js';
import { nextCallId } from '../rules/call.js';
import { MARKED } from '../rules/jobs.js';
import { isWrite } from '../rules/request.js';
import { routeOf } from '../rules/routes.js';
import { hintAtField } from './hints.js';
import { identityOf } from './identity.js';
import { significantHeaders } from './ignored-headers.js';
import { headerNamesOf } from './init-headers.js';
import { clientReaders, initReaders, type LimitedRequestInit, type Settings } from './options.js';
import type { SendGate } from './send-gate.js';
import { describeUnknown } from './unknown-fields.js';
import { isolatesVisitors } from './visitor.js';

/** A call to the main client. */
export interface Call extends BasicCall {
  path: string;
  settings: Settings;
  configuration: Configuration<Settings>;
  /** It may have to leave in this very task, so it waits for no storage and no other call. */
  keepalive: boolean;
  /** Its query and its body. A body that is not a text counts as unlike any other. */
  variant: string;
  /** Without reading its body, only the size of a text is known. */
  mostBytes: number;
  /** Set on a write when its page is leaving. From then on only a limit holds it. */
  isHurried?: boolean;
  /** Set by whatever it waits in, to hear of that. */
  onHurried?: (() => void) | undefined;
  hasOwnTtl: boolean;
  /** Set if the init had headers or a body, so that a wrapper will look for headers there: their names as it spelt them. */
  headerNames: string[] | undefined;
  /** Stands for the fields of the init that fetch's standard does not have. */
  unknownFields: string;
  /** Set by the entry point that took the call. With a `url`, that is sent in the request's place. */
  transport?(call: Call, request: Request, init: RequestInit, url?: string): Promise<Response>;
  gate?: SendGate;
}

/** Every layer has fetch's shape. */
export type Layer = (call: Call) => Promise<Response>;

/** workerd has no modes, but a visitor's upload shows how it is framed. Kept for a retry, it could fill the memory. */
const isVisitorsUpload = ({ method, headers }: Request): boolean =>
  method !== 'GET' && (headers.has('content-length') || headers.has('transfer-encoding'));

/** A browser's `Request` resolves a relative URL itself. Node's does not, even beside jsdom's `location`. */
export function createRequest(input: RequestInfo | URL, init?: RequestInit): Request {
  if (!globalThis.Request) {
    throw new TypeError(
      'limited-fetch: Request is not defined. In tests, call passThrough() of limited-fetch/testing.',
    );
  }
  try {
    return new Request(input, init);
  } catch (error) {
    const resolved = !(input instanceof Request) && attempt(() => new URL(`${input}`, location.href).href);
    if (!resolved || resolved === input) throw error;
    return new Request(resolved, init);
  }
}

export function copyCall(
  input: RequestInfo | URL,
  init: LimitedRequestInit | undefined,
  configuration: Configuration<Settings>,
): Call {
  const fields: Record<string, unknown> = {};
  const options: Record<string, unknown> = {};
  // for-in, because fetch reads inherited fields too, and the init may itself be a Request.
  for (const name in init) {
    const value = init[name as keyof RequestInit];
    // Other libraries' inits reach an installed client too, and say "none" in these ways.
    const isNone = value === null || (name === 'timeout' && [0, false].includes(value as never));
    if (!Object.hasOwn(initReaders, name)) {
      fields[name] = value;
      if (value !== undefined) hintAtField(name, initReaders, clientReaders);
    } else if (!isNone) options[name] = value;
  }
  const overrides = init ? readOptions(initReaders, options, 'init') : undefined;
  // Node adds a listener to the signal of each Request, and keeps it until garbage collection.
  const ownSignal = init?.signal instanceof AbortSignal ? init.signal : undefined;
  const request = createRequest(input, ownSignal ? { ...fields, signal: null } : init);
  const followsRequest = input instanceof Request || init?.signal;
  const { body, headers, method, signal, ...rest } = fields;
  const url = new URL(request.url);
  const client = configuration.settings;
  let settings = settingsFor(client, url.origin, overrides);
  // A marked job has no deadline unless the user has given it one.
  if (settings.background && !client.hasMaxPause && !('maxPause' in { ...client.origins[url.origin], ...overrides }))
    settings = { ...settings, maxPause: Infinity };
  const isUpload = isolatesVisitors && input instanceof Request && body == null && isVisitorsUpload(request);
  const hasUnknownBody = typeof body !== 'string' && !!(body || (input instanceof Request && isWrite(request)));
  const id = nextCallId();
  let identity: string | undefined;
  return {
    id,
    madeAt: performance.now(),
    request,
    // Any init resets the referrer fields, so they are given again.
    init: {
      ...rest,
      referrer: request.referrer,
      referrerPolicy: request.referrerPolicy,
    },
    signal: ownSignal ?? (followsRequest ? request.signal : undefined),
    origin: url.origin,
    path: url.pathname,
    route: routeOf(request.method, url.pathname),
    identity: () => {
      identity ??= identityOf(
        [...significantHeaders(request, settings), ...(url.search ? url.searchParams : [])],
        settings.cacheScope,
      );
      return identity;
    },
    settings,
    ...(settings.background && { group: MARKED }),
    variant: url.search + (hasUnknownBody ? id : (body ?? '')),
    configuration,
    replayable: !isUpload && isReplayable(request, input, body),
    mostBytes: hasUnknownBody ? Infinity : 3 * `${body ?? ''}`.length,
    keepalive: !!(init?.keepalive ?? request.keepalive),
    headerNames: headers || body ? headerNamesOf(headers ?? {}) : undefined,
    unknownFields: init instanceof Request ? '' : describeUnknown(rest),
    hasOwnTtl: overrides?.ttl !== undefined,
  };
}
