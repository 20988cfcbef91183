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
import { hintAtField, readLifetime } from './hints.js';

/** A failed attempt, as `shouldRetry` sees it. */
export interface Failure {
  request: Request;
  response?: Response;
  error?: unknown;
  attempt: number;
}

/** Options for a client, an origin or one call. */
export interface CallOptions {
  /** The longest server-ordered wait to sit through. Default: `'2m'`. */
  maxPause?: Duration;
  /** The longest time in the queue, for each attempt. Default: no limit. */
  maxWait?: Duration;
  /** The longest time from sending an attempt to its headers. Default: no limit. */
  timeout?: Duration;
  /** The most attempts after the first. Default: 3, not counting those spent on finding a limit. */
  retries?: number;
  /** Overrides whether a failure is retried; undefined leaves it to the built-in rules. */
  shouldRetry?: (failure: Failure) => boolean | undefined | PromiseLike<boolean | undefined>;
  /** Freshness lifetime of a success. Overrides `max-age` and `no-cache`. Default: the server's. */
  ttl?: Duration;
  /** How long past expiry an entry serves while it is refreshed. Default: the server's. */
  staleWhileRevalidate?: Duration;
  /** How long past expiry an entry serves when offline, on a 5xx or when rate limited. Default: the server's. */
  staleIfError?: Duration;
  /** Lets `ttl` cache a `no-store` response. Default: false. */
  ignoreNoStore?: boolean;
  /** Guesses a lifetime from `Last-Modified`. Default: false. */
  heuristicFreshness?: boolean;
  /** Who is logged in, for apps whose cookies scripts cannot see. Each scope has its own entries and quotas. */
  cacheScope?: string;
  /** Request headers that do not change the answer, besides the common tracing ones. They are still sent. */
  ignoreHeaders?: readonly string[];
  /** False makes the call send its own request, whatever identical calls are under way. Default: true. */
  merge?: boolean;
}

export interface OriginOptions extends CallOptions, LimitOptions {
  /** Requests awaiting their headers at once. `'auto'` finds what the origin bears. Default: 6. */
  concurrency?: number | 'auto';
  /** Names separate quotas inside one origin. */
  bucket?: (request: Request) => string;
  /** Spots refusals that only the body shows. It gets a copy of the response. */
  isRateLimited?: (response: Response) => boolean | Promise<boolean>;
}

export interface ClientOptions extends OriginOptions {
  /** Overrides by origin, such as `'https://api.example.com'`. */
  origins?: Record<string, OriginOptions>;
  /** Clients with one name share budget and cache, across tabs. Default: `'default'`. */
  name?: string;
  /** False keeps the budget to this client. Default: true. */
  shared?: boolean;
  /** Keeps the budget in Redis, for all processes. The cache stays in this one. */
  store?: Store;
  /** The cache's size. Default: 50,000,000. */
  maxCacheBytes?: number;
  /** Larger responses are not cached. Default: 5,000,000. */
  maxEntryBytes?: number;
  /** Logs each wait, retry, hit and miss with its reason. Default: false. */
  debug?: boolean;
  /** The transport. Default: the global `fetch`. */
  fetch?: (request: Request, init: RequestInit) => Promise<Response>;
}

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

interface CallSettings extends Overrides, Pick<CallOptions, 'shouldRetry' | 'ignoreHeaders'> {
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
}

/** A client's settings between two calls of `configure`. The links lead forward, so old ones go with their calls. */
export interface Configuration {
  settings: Settings;
  next?: Configuration;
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

function readHeaderNames(value: unknown, name: string): string[] {
  if (!Array.isArray(value)) rejectOption(name, 'a list of header names', value);
  return value.map((each, index) => readString(each, `${name}[${index}]`).toLowerCase());
}

const callReaders: Readers<CallSettings> = {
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
  ignoreHeaders: readHeaderNames,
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

const clientReaders: Readers<Omit<Settings, 'weight'>> = {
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

/** Warns of a field of a call's init that was probably meant as an option. */
export const checkField = (field: string): void => hintAtField(field, initReaders, clientReaders);

/** Checks options and lays them over the settings, origin by origin. */
export const applyOptions = (settings: Settings, options: unknown): Settings =>
  mergeSettings<Settings>(settings, readOptions(clientReaders, options, 'options'));

export function settingsFor(settings: Settings, origin: string, overrides?: Partial<Settings>): Settings {
  const own = settings.origins[origin];
  return own || overrides ? { ...settings, ...own, ...overrides } : settings;
}
