import { attempt } from '../common/attempt.js';
import { readOptions } from '../common/options.js';
import { discard } from './build-response.js';
import { identityOf } from './identity.js';
import { significantHeaders } from './ignored-headers.js';
import { headerNamesOf } from './init-headers.js';
import {
  type Configuration,
  checkField,
  initReaders,
  type LimitedRequestInit,
  type Settings,
  settingsFor,
} from './options.js';
import { isStream } from './request.js';
import type { SendGate } from './send-gate.js';
import { describeUnknown } from './unknown-fields.js';
import { isolatesVisitors } from './visitor.js';

/** One call, copied so that later changes to its arguments do not reach it. */
export interface Call {
  /** Rises in call order. */
  id: number;
  /** On the monotonic clock. */
  madeAt: number;
  request: Request;
  /** Goes to the transport beside the request, for fields that a `Request` does not carry. */
  init: RequestInit;
  signal: AbortSignal | undefined;
  origin: string;
  path: string;
  /** A hash of who is calling. A hit has no need of it, so it is worked out on first use. */
  identity(): string;
  settings: Settings;
  configuration: Configuration;
  /** False when the body is a stream, which can be sent only once. */
  replayable: boolean;
  /** It may have to leave in this very task, so it waits for no storage and no other call. */
  keepalive: boolean;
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

let callCount = 0;

export const nextCallId = (): number => ++callCount;

/** A `Request` shows every body as a stream, but only one that was given as a stream is refused in no-cors mode. */
function hasStreamBody(request: Request): boolean {
  if (request.method === 'GET') return false;
  // workerd has no modes, but a visitor's upload shows how it is framed. Kept for a retry, it could fill the memory.
  if (isolatesVisitors && (request.headers.has('content-length') || request.headers.has('transfer-encoding')))
    return true;
  const copy = request.clone();
  try {
    // `only-if-cached` is refused in this mode too. workerd throws on `default`, and on any value if it shows none.
    discard(new Request(copy, { method: 'POST', mode: 'no-cors', cache: request.cache && 'no-store' }));
    return false;
  } catch {
    discard(copy);
    return true;
  }
}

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
  configuration: Configuration,
): Call {
  const fields: Record<string, unknown> = {};
  const options: Record<string, unknown> = {};
  // for-in, because fetch reads inherited fields too, and the init may itself be a Request.
  for (const name in init) {
    const value = init[name as keyof RequestInit];
    const isOption = Object.hasOwn(initReaders, name);
    // Other libraries' inits reach an installed client too, and say "none" in these ways.
    const isNone = value === null || (name === 'timeout' && [0, false].includes(value as never));
    if (!isOption) fields[name] = value;
    else if (!isNone) options[name] = value;
    if (!isOption && value !== undefined) checkField(name);
  }
  const overrides = init ? readOptions(initReaders, options, 'init') : undefined;
  // Node adds a listener to the signal of each Request, and keeps it until garbage collection.
  const ownSignal = init?.signal instanceof AbortSignal ? init.signal : undefined;
  const request = createRequest(input, ownSignal ? { ...fields, signal: null } : init);
  const followsRequest = input instanceof Request || init?.signal;
  const { body, headers, method, signal, ...rest } = fields;
  const url = new URL(request.url);
  const merged = settingsFor(configuration.settings, url.origin, overrides);
  let identity: string | undefined;
  return {
    id: nextCallId(),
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
    identity: () => {
      identity ??= identityOf(
        [...significantHeaders(request, merged), ...(url.search ? url.searchParams : [])],
        merged.cacheScope,
      );
      return identity;
    },
    settings: merged,
    configuration,
    replayable: body == null && input instanceof Request ? !hasStreamBody(request) : !isStream(Object(body)),
    keepalive: !!(init?.keepalive ?? request.keepalive),
    headerNames: headers || body ? headerNamesOf(headers ?? {}) : undefined,
    unknownFields: init instanceof Request ? '' : describeUnknown(rest),
    hasOwnTtl: overrides?.ttl !== undefined,
  };
}
