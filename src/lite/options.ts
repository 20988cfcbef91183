import type * as Main from '../call/options.js';
import type { Duration } from '../common/duration.js';
import { type Readers, readDuration, readFunction, readOptions, readString, wholeNumber } from '../common/options.js';
import { mergeSettings, originsReader } from '../common/origins.js';
import { readWindow, type Window } from '../scheduler/read-rates.js';

/** Options for a client, an origin or one call. */
export interface CallOptions extends Pick<Main.CallOptions, 'cacheScope'> {
  /** How long a 200 is served from the cache. A number is milliseconds. Default: none, and nothing is cached. */
  ttl?: Duration;
  /** The most attempts after the first. Default: 3; 9 where a route that has worked names a wait; 0 in a run of network errors. */
  retries?: number;
  /** How long a call waits for a server's limit before it goes anyway. A number is milliseconds. Default: `'2m'`. */
  maxPause?: Duration;
}

/** Options for a client or an origin. */
export interface OriginOptions extends CallOptions, Pick<Main.OriginOptions, 'rate'> {
  /** How many requests may await their headers at once, for each origin. Default: 6, for a burst only. */
  concurrency?: number;
}

/** Options for a client. */
export interface ClientOptions extends OriginOptions, Pick<Main.ClientOptions, 'name' | 'maxCacheBytes' | 'fetch'> {
  /** Options for single origins, by keys such as `'https://api.example.com'`. Default: none. */
  origins?: Record<string, OriginOptions>;
}

/** Fetch's init, with the options for one call. */
export interface LimitedRequestInit extends RequestInit, CallOptions {}

type CallSettings = Pick<Main.Settings, keyof CallOptions>;
type OriginSettings = CallSettings & { rate: Window[]; concurrency?: number };

export interface Settings extends OriginSettings, Pick<Main.Settings, 'name' | 'maxCacheBytes' | 'fetch'> {
  origins: Record<string, Partial<OriginSettings>>;
}

export const defaults: Settings = {
  rate: [],
  maxPause: 120_000,
  cacheScope: '',
  origins: {},
  name: 'default',
  maxCacheBytes: 50_000_000,
};

const callReaders: Readers<CallSettings> = {
  ttl: readDuration,
  cacheScope: readString,
  retries: wholeNumber(0),
  maxPause: readDuration,
};

const originReaders: Readers<OriginSettings> = {
  ...callReaders,
  rate: (value, name) => [value].flat().map((rate) => readWindow(rate, name)),
  concurrency: (value, name) => (value === 'auto' ? rejectAsMain(`${name}: "auto"`) : wholeNumber(1)(value, name)),
};

const clientReaders: Readers<Settings> = {
  ...originReaders,
  origins: originsReader((options, path) => readOwn(originReaders, options, path)),
  name: readString,
  maxCacheBytes: wholeNumber(0),
  fetch: readFunction,
};

function rejectAsMain(name: string): never {
  throw new TypeError(`limited-fetch/lite has no ${name}. "limited-fetch" takes more options.`);
}

const readOwn = <Own>(readers: Readers<Own>, options: unknown, path: string): Partial<Own> =>
  readOptions(readers, options, path, (key) => rejectAsMain(`${path}.${key}`));

/** Checks options and lays them over the settings, origin by origin. */
export const applyOptions = (settings: Settings, options: unknown): Settings =>
  mergeSettings(settings, readOwn(clientReaders, options, 'options'));

/** Parts an init into our options and fetch's own fields. */
export function readInit(init: LimitedRequestInit | undefined): [Partial<CallSettings>, RequestInit] {
  const options: Record<string, unknown> = {};
  const fields: Record<string, unknown> = {};
  for (const name in init) {
    const value = init[name as keyof RequestInit];
    // Any other field may be a framework's, and goes on to `fetch`.
    const isMains =
      /^(background|maxWait|timeout|shouldRetry|stale(WhileRevalidate|IfError)|ignore(NoStore|Headers)|heuristicFreshness|merge|weight)$/.test(
        name,
      );
    if (name in callReaders || isMains) {
      // Other libraries say "none" in these ways.
      if (name === 'timeout' ? value : value != null) options[name] = value;
    } else fields[name] = value;
  }
  return [readOwn(callReaders, options, 'init'), fields];
}
