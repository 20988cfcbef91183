import type { Duration } from '../common/duration.js';
import {
  type Readers,
  readBoolean,
  readDuration,
  readFunction,
  readOptions,
  readString,
  readTimeout,
  rejectOption,
  wholeNumber,
} from '../common/options.js';
import { mergeSettings, originsReader } from '../common/origins.js';
import { type LimitOptions, type Limits, limitReaders, readStore, readWeight } from '../scheduler/limits.js';
import type { Store } from '../scheduler/store.js';
import { readLifetime } from './hints.js';

/** A failed attempt, as `shouldRetry` sees it. */
export interface Failure {
  request: Request;
  response?: Response;
  error?: unknown;
  attempt: number;
}

/** Options for a client, an origin or one call. */
export interface CallOptions {
  /**
   * Marks a call as part of a job, for which nobody is waiting. It goes after other calls and leaves room for them. It
   * has no deadline unless you set `maxPause`, and it waits while the browser is offline. Default: false.
   * @example limitedFetch(url, { background: true })
   */
  background?: boolean;
  /**
   * The longest that a call waits when a server's limit is used up. Past that it gets the server's refusal, or rejects
   * with a `RateLimitError`. A number is milliseconds. Default: `'2m'`.
   * @example createLimitedFetch({ maxPause: '10s' })
   */
  maxPause?: Duration;
  /**
   * The longest that each attempt stays in the queue, before a `QueueTimeoutError`. A number is milliseconds.
   * Default: no limit.
   */
  maxWait?: Duration;
  /**
   * The longest time from sending an attempt to getting its headers. A number is milliseconds, and `0` or `false` is no
   * timeout. Default: no limit.
   * @example limitedFetch(url, { timeout: '10s' })
   */
  timeout?: Duration | false;
  /** The most attempts after the first. Default: 3, not counting those spent on finding a server's limit. */
  retries?: number;
  /**
   * Decides whether a failed attempt is retried. Return `undefined` to leave it to the usual rules. Default: none.
   * @example shouldRetry: ({ response }) => (response?.status === 409 ? true : undefined)
   */
  shouldRetry?: (failure: Failure) => boolean | undefined | PromiseLike<boolean | undefined>;
  /**
   * How long a success is served from the cache. It overrides the server's `max-age` and `no-cache`. A number is
   * milliseconds. Default: what the server says.
   * @example limitedFetch(url, { ttl: '10m' })
   */
  ttl?: Duration;
  /**
   * For this long after a response expires, it is still served at once, and refreshed in the background. A number is
   * milliseconds. Default: what the server says.
   */
  staleWhileRevalidate?: Duration;
  /**
   * For this long after a response expires, it is served on a network error, a 5xx or a rate limit. A number is
   * milliseconds. Default: what the server says.
   */
  staleIfError?: Duration;
  /** Lets a `ttl` cache a response that says `no-store`. Default: false. */
  ignoreNoStore?: boolean;
  /** If the server gives no lifetime, uses a tenth of the time since `Last-Modified`. Default: false. */
  heuristicFreshness?: boolean;
  /**
   * Names the user, for apps that log in with cookies. Each scope has its own cached responses and quotas. Default: `''`.
   * @example limitedFetch.configure({ cacheScope: user.id })
   */
  cacheScope?: string;
  /** Request headers that differ on each call but do not change the answer. They are still sent. Default: none. */
  ignoreHeaders?: readonly string[];
  /** With false, the call makes its own request even beside identical calls. Default: true. */
  merge?: boolean;
}

/** Options for a client or an origin. Limits apply to each origin separately. */
export interface OriginOptions extends CallOptions, LimitOptions {
  /**
   * The most requests that await their headers at once. `'auto'` finds how many the server can take.
   * Default: 6 for calls that are made together, and no limit for others.
   * @example createLimitedFetch({ concurrency: 2 })
   */
  concurrency?: number | 'auto';
  /** Names the server's limit that a request is under. Default: none, and the client learns which calls share one. */
  bucket?: (request: Request) => string;
  /** Spots a refusal that the client would miss, such as one inside a 200. It gets a copy. Default: none. */
  isRateLimited?: (response: Response) => boolean | Promise<boolean>;
}

/** Options for `createLimitedFetch` and `configure`. */
export interface ClientOptions extends OriginOptions {
  /**
   * Options for single origins, which override the client's. Default: none.
   * @example origins: { 'https://api.example.com': { ttl: '5m' } }
   */
  origins?: Record<string, OriginOptions>;
  /** Clients with the same name share their limits and their cache. Default: `'default'`. */
  name?: string;
  /** With false, the client keeps its limits to itself, in this tab. It still shares the cache. Default: true. */
  shared?: boolean;
  /** Shares the limits between processes: see `createRedisStore`. The cache stays in this one. Default: none. */
  store?: Store;
  /** The cache's size in bytes. Default: 50,000,000. */
  maxCacheBytes?: number;
  /** A response with more bytes than this is not cached. Default: 5,000,000. */
  maxEntryBytes?: number;
  /** Logs each wait, retry, cache hit and cache miss, with its reason. Default: false. */
  debug?: boolean;
  /** Sends each attempt, after any wait. It must pass on both arguments. Default: the global `fetch`. */
  fetch?: (request: Request, init: RequestInit) => Promise<Response>;
}

/** Fetch's init, with the options for one call. */
export interface LimitedRequestInit extends RequestInit, CallOptions {
  /** What the call costs against rates and quotas. Default: 1. */
  weight?: number;
}

/** The caller's settings that override the server's. */
export interface Overrides {
  ttl?: number;
  staleWhileRevalidate?: number;
  staleIfError?: number;
  ignoreNoStore?: boolean;
  heuristicFreshness?: boolean;
}

interface CallSettings extends Overrides, Pick<CallOptions, 'background' | 'shouldRetry' | 'ignoreHeaders'> {
  maxPause: number;
  maxWait: number;
  timeout: number;
  /** Undefined unless the user set it. */
  retries?: number;
  cacheScope: string;
  merge: boolean;
}

interface OriginSettings
  extends CallSettings,
    Limits,
    Pick<OriginOptions, 'concurrency' | 'bucket' | 'isRateLimited'> {}

export interface Settings extends OriginSettings, Pick<ClientOptions, 'fetch' | 'store' | 'debug'> {
  origins: Record<string, Partial<OriginSettings>>;
  name: string;
  shared: boolean;
  maxCacheBytes: number;
  maxEntryBytes: number;
  weight: number;
  /** Whether the user has set `maxPause` for the client. */
  hasMaxPause?: boolean;
}

export const defaults: Settings = {
  rate: [],
  minInterval: 0,
  maxQueue: Infinity,
  maxPause: 120_000,
  maxWait: Infinity,
  timeout: Infinity,
  cacheScope: '',
  merge: true,
  origins: {},
  name: 'default',
  shared: true,
  maxCacheBytes: 50_000_000,
  maxEntryBytes: 5_000_000,
  weight: 1,
};

const callReaders: Readers<CallSettings> = {
  background: readBoolean,
  maxPause: readDuration,
  maxWait: readDuration,
  timeout: readTimeout,
  retries: wholeNumber(0),
  shouldRetry: readFunction,
  ttl: readLifetime,
  staleWhileRevalidate: readLifetime,
  staleIfError: readLifetime,
  ignoreNoStore: readBoolean,
  heuristicFreshness: readBoolean,
  cacheScope: readString,
  ignoreHeaders: (value, name) =>
    Array.isArray(value)
      ? value.map((each, index) => readString(each, `${name}[${index}]`).toLowerCase())
      : rejectOption(name, 'a list of header names', value),
  merge: readBoolean,
};

export const initReaders: Readers<CallSettings & { weight: number }> = {
  ...callReaders,
  weight: readWeight,
};

const originReaders: Readers<OriginSettings> = {
  ...callReaders,
  ...limitReaders,
  concurrency: (value, name) => (value === 'auto' ? value : wholeNumber(1)(value, name)),
  bucket: readFunction,
  isRateLimited: readFunction,
};

export const clientReaders: Readers<Omit<Settings, 'weight' | 'hasMaxPause'>> = {
  ...originReaders,
  origins: originsReader((options, path) => readOptions(originReaders, options, path)),
  name: readString,
  shared: readBoolean,
  store: readStore,
  debug: readBoolean,
  maxCacheBytes: wholeNumber(0),
  maxEntryBytes: wholeNumber(0),
  fetch: readFunction,
};

/** Checks options and lays them over the settings, origin by origin. */
export function applyOptions(settings: Settings, options: unknown): Settings {
  const changes = readOptions(clientReaders, options, 'options');
  return mergeSettings<Settings>(settings, 'maxPause' in changes ? { ...changes, hasMaxPause: true } : changes);
}
