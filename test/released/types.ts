// The released types, spelt out. It compiles while each is still there and means what it did, whatever is added.
// Each release has only added to the one before, so the latest one's types stand for all.
import type * as main from 'limited-fetch';
import type * as devtools from 'limited-fetch/devtools';
import type * as jobs from 'limited-fetch/limiter';
import type * as lite from 'limited-fetch/lite';
import type * as redis from 'limited-fetch/redis';
import type * as testing from 'limited-fetch/testing';

/** Programs pass it: it has each of these fields, takes these values in them, and requires no other. */
type Takes<Current, Released> = Keeps<Current, Released, Released, Current>;
/** Programs read it: it has each of these fields, with no other values in them. */
type Gives<Current, Released> = Keeps<Current, Released, Current, Released>;
/** Fields are compared by name too, because losing an optional one leaves two types assignable. */
type Keeps<Current, Released, From, To> = keyof Released extends keyof Current
  ? Fits<From, To>
  : { missing: Exclude<keyof Released, keyof Current> };
type Fits<From, To> = 0 extends 1 & (From | To) ? 'became any' : [From] extends [To] ? true : { from: From; to: To };
type Check<Result extends true> = Result;

type Duration = number | string;
type Rate = { limit: number; per: Duration; burst?: number; window?: 'rolling' | 'fixed'; margin?: Duration };
type LimitOptions = { rate?: Rate | readonly Rate[]; concurrency?: number; minInterval?: Duration; maxQueue?: number };
type WaitReason =
  | 'paused'
  | 'concurrency'
  | 'rate'
  | 'min-interval'
  | 'other-tab'
  | 'parent'
  | 'server-retry-after'
  | 'server-quota'
  | 'server-no-timing'
  | 'server-pace'
  | 'server-overload';
type AppliesTo = 'origin' | 'identity' | 'routes' | 'route';
/** It names the current reasons, so that there may be more. */
type Waiting = { reason?: main.WaitReason; waitMs?: number; until?: number };
type Load = { queued: number; running: number; shared: boolean };
type StorageEvent = { available: boolean; error?: unknown };

type Failure = { request: Request; response?: Response; error?: unknown; attempt: number };
type CallOptions = {
  maxPause?: Duration;
  maxWait?: Duration;
  timeout?: Duration | false;
  retries?: number;
  shouldRetry?: (failure: Failure) => boolean | undefined | PromiseLike<boolean | undefined>;
  ttl?: Duration;
  staleWhileRevalidate?: Duration;
  staleIfError?: Duration;
  ignoreNoStore?: boolean;
  heuristicFreshness?: boolean;
  cacheScope?: string;
  ignoreHeaders?: readonly string[];
  merge?: boolean;
};
type Init = RequestInit & CallOptions & { weight?: number };
type OriginOptions = CallOptions &
  Omit<LimitOptions, 'concurrency'> & {
    concurrency?: number | 'auto';
    bucket?: (request: Request) => string;
    isRateLimited?: (response: Response) => boolean | Promise<boolean>;
  };
type Changes = OriginOptions & {
  origins?: Record<string, OriginOptions>;
  maxCacheBytes?: number;
  maxEntryBytes?: number;
  debug?: boolean;
  fetch?: (request: Request, init: RequestInit) => Promise<Response>;
};
type ClientOptions = Changes & { name?: string; shared?: boolean; store?: main.Store };
type CallEvent = { id: number; url: string; method: string };
type Quota = { limit?: number; remaining?: number; resetInMs?: number };
type StatusQuota = { limit: number | undefined; remaining: number; resetAt: number; appliesTo: main.AppliesTo };
type Client = {
  (input: RequestInfo | URL, init?: Init): Promise<Response>;
  status: (input: string | URL, init?: Init) => main.Status;
  watch: (input: string | URL, init?: Init) => main.StatusWatch;
  reset: (url?: string | URL) => Promise<void>;
  install: () => () => void;
  on: <Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void) => () => void;
  configure: (options: Changes) => void;
  pause: (url?: string | URL) => void;
  resume: (url?: string | URL) => void;
  clearQueue: (url?: string | URL) => void;
  cache: {
    delete: (url: string | URL | Request) => Promise<void>;
    deletePrefix: (prefix: string | URL) => Promise<void>;
    clear: () => Promise<void>;
    usage: () => Promise<main.CacheUsage>;
  };
};
type Events = main.ClientEvents;
type Argument<Fn, Index extends number> = Fn extends (...args: infer Args) => unknown
  ? NonNullable<Args[Index]>
  : never;

export type MainEntry = [
  Check<Fits<Duration, main.Duration>>,
  Check<Fits<WaitReason, main.WaitReason>>,
  Check<Fits<AppliesTo, main.AppliesTo>>,
  Check<Takes<main.Rate, Rate>>,
  Check<Takes<main.CallOptions, CallOptions>>,
  Check<Takes<main.LimitedRequestInit, Init>>,
  Check<Takes<main.OriginOptions, OriginOptions>>,
  Check<Takes<main.ClientOptions, ClientOptions>>,
  Check<Takes<NonNullable<main.ClientOptions['origins']>[string], OriginOptions>>,
  Check<Takes<Argument<typeof main.createLimitedFetch, 0>, ClientOptions>>,
  Check<Takes<Argument<main.Client, 1>, Init>>,
  Check<Takes<Argument<main.Client['configure'], 0>, Changes>>,
  Check<Gives<main.Client, Client>>,
  Check<Gives<main.Failure, Failure>>,
  Check<Gives<main.Status, Waiting & Load & { appliesTo?: main.AppliesTo; quotas: StatusQuota[] }>>,
  Check<Gives<main.StatusWatch, { subscribe: (listener: () => void) => () => void; getSnapshot: () => main.Status }>>,
  Check<Gives<main.CacheUsage, { entries: number; bytes: number }>>,
  Check<Gives<main.Quota, Quota & { windowMs?: number }>>,
  Check<Gives<main.RateLimit, Quota & { retryAfterMs?: number; quotas: main.Quota[] }>>,
  Check<
    Gives<
      main.ResponseInfo,
      { source: string; ageMs: number; attempts: number; queuedMs: number; rateLimited: boolean }
    >
  >,
  Check<Fits<'network' | 'cache' | 'stale', main.ResponseInfo['source']>>,
  Check<Fits<WaitReason, main.Status['reason']>>,
  Check<Gives<main.CallEvent, CallEvent>>,
  Check<Gives<Events['queued'], CallEvent & { attempt: number }>>,
  Check<Gives<Events['waiting'], CallEvent & { reason: string; appliesTo: main.AppliesTo; until?: number }>>,
  Check<Fits<WaitReason | 'write-order', Events['waiting']['reason']>>,
  Check<Gives<Events['sent'], CallEvent & { attempt: number }>>,
  Check<
    Gives<
      Events['retried'],
      CallEvent & { attempt: number; status: number | undefined; rateLimited: boolean; delayMs: number }
    >
  >,
  Check<Gives<Events['cacheHit'], CallEvent & { stale: boolean }>>,
  Check<Gives<Events['cacheMiss'], CallEvent & { reason: string }>>,
  Check<Fits<'not-stored' | 'expired' | 'not-cacheable', Events['cacheMiss']['reason']>>,
  Check<Gives<Events['settled'], CallEvent & { status?: number; rateLimited?: true; error?: unknown }>>,
  Check<Gives<Events['paused'], { origin: string; reason: main.WaitReason; until: number }>>,
  Check<Gives<Events['idle'], object>>,
  Check<Gives<Events['storage'], StorageEvent>>,
  Check<Gives<main.RateLimitError, Error & { retryAt: number }>>,
  Check<
    Gives<
      typeof main,
      QueueErrors & {
        default: main.Client;
        limitedFetch: main.Client;
        createLimitedFetch: (options?: ClientOptions) => main.Client;
        responseInfo: (response: Response) => main.ResponseInfo | undefined;
        readRateLimit: (response: Pick<Response, 'status' | 'headers'>, now?: number) => main.RateLimit;
        RateLimitError: new (waitMs: number) => Error;
      }
    >
  >,
];

type LiteCallOptions = Pick<CallOptions, 'ttl' | 'retries' | 'maxPause' | 'cacheScope'>;
type LiteInit = RequestInit & LiteCallOptions;
type LiteOriginOptions = LiteCallOptions & Pick<LimitOptions, 'rate' | 'concurrency'>;
type LiteChanges = LiteOriginOptions &
  Pick<Changes, 'maxCacheBytes' | 'fetch'> & { origins?: Record<string, LiteOriginOptions> };
type LiteClientOptions = LiteChanges & { name?: string };
type LiteClient = {
  (input: RequestInfo | URL, init?: LiteInit): Promise<Response>;
  configure: (options: LiteChanges) => void;
  cache: Pick<Client['cache'], 'delete' | 'clear'>;
};

export type LiteEntry = [
  Check<Fits<Duration, lite.Duration>>,
  Check<Takes<lite.Rate, Rate>>,
  Check<Takes<lite.CallOptions, LiteCallOptions>>,
  Check<Takes<lite.LimitedRequestInit, LiteInit>>,
  Check<Takes<lite.OriginOptions, LiteOriginOptions>>,
  Check<Takes<lite.ClientOptions, LiteClientOptions>>,
  Check<Takes<NonNullable<lite.ClientOptions['origins']>[string], LiteOriginOptions>>,
  Check<Takes<Argument<typeof lite.createLimitedFetch, 0>, LiteClientOptions>>,
  Check<Takes<Argument<lite.Client, 1>, LiteInit>>,
  Check<Takes<Argument<lite.Client['configure'], 0>, LiteChanges>>,
  Check<Gives<lite.Client, LiteClient>>,
  Check<
    Gives<
      typeof lite,
      {
        default: lite.Client;
        limitedFetch: lite.Client;
        createLimitedFetch: (options?: LiteClientOptions) => lite.Client;
      }
    >
  >,
];

type QueueErrors = {
  QueueClearedError: new (remover?: string) => Error;
  QueueFullError: new (maxQueue: number) => Error;
  QueueTimeoutError: new (maxWait: number) => Error;
  TimeoutError: new (timeout: number) => Error;
};
type Deadlines = { maxWait?: Duration; timeout?: Duration | false };
type JobOptions = Deadlines & { weight?: number; priority?: number | RequestPriority; signal?: AbortSignal | null };
type QueueOptions = LimitOptions &
  Deadlines & {
    maxRunningWeight?: number;
    quota?: number;
    overflow?: 'reject-newest' | 'drop-oldest' | 'drop-lowest-priority';
  };
type LimiterOptions = QueueOptions & { parent?: jobs.Jobs<jobs.AnyAttempt>; store?: main.Store; name?: string };
type MapOptions = {
  signal?: AbortSignal;
  onFailure?: 'stop' | 'collect';
  onProgress?: (progress: jobs.Progress) => void;
  readAhead?: number;
  job?: (item: string) => Omit<JobOptions, 'signal'>;
};
type JobEvent = { id: number; weight: number; key: string | undefined };
type Jobs = {
  schedule: <Result>(
    task: (context: jobs.JobContext) => Result | PromiseLike<Result>,
    options?: JobOptions,
  ) => Promise<Result>;
  wrap: (fn: (text: string) => number, options?: JobOptions) => (text: string) => Promise<number>;
  acquire: (options?: Omit<JobOptions, 'timeout'>) => Promise<jobs.Release>;
  tryAcquire: (options?: Pick<JobOptions, 'weight' | 'priority'>) => jobs.Release | undefined;
  status: (options?: { weight?: number }) => jobs.LimiterStatus;
  topUp: (amount: number) => Promise<void>;
  idle: () => Promise<void>;
  pause: () => void;
  resume: () => void;
  clearQueue: () => void;
};
type JobEvents = jobs.LimiterEvents;
type Controls = {
  on: <Name extends keyof JobEvents>(name: Name, listener: (event: JobEvents[Name]) => void) => () => void;
  configure: (options: QueueOptions) => void;
  close: () => Promise<void>;
};
type Batcher = { (item: string, options?: { signal?: AbortSignal }): Promise<number>; flush: () => void };

export type LimiterEntry = [
  Check<Fits<Duration, jobs.Duration>>,
  Check<Takes<jobs.Rate, Rate>>,
  Check<Takes<jobs.JobOptions, JobOptions>>,
  Check<Takes<jobs.LimiterOptions, LimiterOptions>>,
  Check<Takes<jobs.BatcherOptions, { maxSize?: number; maxWait?: Duration }>>,
  Check<Takes<jobs.MapOptions<string>, MapOptions>>,
  Check<Takes<jobs.StreamOptions<string>, MapOptions & { batchSize?: number }>>,
  Check<Takes<Argument<jobs.Limiter['configure'], 0>, QueueOptions>>,
  Check<Takes<Argument<jobs.Jobs['acquire'], 0>, Omit<JobOptions, 'timeout'>>>,
  Check<Takes<Argument<jobs.Jobs['tryAcquire'], 0>, Pick<JobOptions, 'weight' | 'priority'>>>,
  Check<Takes<Argument<jobs.Jobs['status'], 0>, { weight?: number }>>,
  Check<Takes<Argument<jobs.Batcher<string, number>, 1>, { signal?: AbortSignal }>>,
  Check<Gives<jobs.Jobs, Jobs>>,
  Check<Gives<jobs.Limiter, Jobs & Controls>>,
  Check<Gives<jobs.LimiterGroup, Controls & { get: (key: string | number) => jobs.Jobs; size: number }>>,
  Check<Gives<jobs.LimiterStatus, Waiting & Load & { remaining: number }>>,
  Check<Fits<WaitReason, jobs.LimiterStatus['reason']>>,
  Check<Fits<jobs.Release, () => void>>,
  Check<Fits<jobs.Release | undefined | Promise<jobs.Release | undefined>, jobs.AnyAttempt>>,
  Check<Gives<jobs.JobContext, { signal: AbortSignal | undefined }>>,
  Check<Gives<jobs.ItemContext<jobs.Limiter>, { index: number; signal: AbortSignal }>>,
  Check<Gives<jobs.ItemContext<main.Client>, { fetch: (url: string, init?: Init) => Promise<Response> }>>,
  Check<Gives<jobs.Progress, { done: number; failed: number; total: number | undefined }>>,
  Check<Gives<jobs.Batch<string>, { start: number; end: number; results: string[] }>>,
  Check<Gives<jobs.Batcher<string, number>, Batcher>>,
  Check<Gives<jobs.JobEvent, JobEvent>>,
  Check<Gives<JobEvents['queued'], JobEvent>>,
  Check<Gives<JobEvents['sent'], JobEvent>>,
  Check<Gives<JobEvents['settled'], JobEvent & { error?: unknown }>>,
  Check<Gives<JobEvents['idle'], Pick<JobEvent, 'key'>>>,
  Check<Gives<JobEvents['storage'], StorageEvent>>,
  Check<Gives<typeof jobs, QueueErrors & { LimiterClosedError: new () => Error; createTabStore: () => main.Store }>>,
];

/** What overloads and generics infer shows only in a call. */
export function inferences(entry: typeof jobs, store: main.Store, options: jobs.LimiterOptions, client: main.Client) {
  type Attempt = jobs.Release | undefined;
  const { createBatcher, createLimiter, createLimiterGroup, mapThrough, streamThrough } = entry;
  const remote = createLimiter({ store, name: 'name' });
  const length = (text: string) => text.length;
  remote.tryAcquire() satisfies Promise<Attempt>;
  createLimiter({ store: entry.createTabStore(), name: 'name' }).tryAcquire() satisfies Promise<Attempt>;
  createLimiter().tryAcquire() satisfies Attempt;
  createLimiter({ parent: remote }).tryAcquire() satisfies Promise<Attempt>;
  createLimiter(options) satisfies jobs.Limiter<jobs.AnyAttempt>;
  createLimiterGroup().get(1).tryAcquire() satisfies Attempt;
  createLimiterGroup({ store, name: 'name' }).get(1).tryAcquire() satisfies Promise<Attempt>;
  createLimiterGroup(options) satisfies jobs.LimiterGroup<jobs.Jobs<jobs.AnyAttempt>>;
  createBatcher((texts: string[]) => texts.map(length), { maxSize: 2 }) satisfies jobs.Batcher<string, number>;
  mapThrough(client, ['url'], (url, { fetch }) => fetch(url)) satisfies Promise<Response[]>;
  mapThrough(remote, ['a'], length, { onFailure: 'collect' }) satisfies Promise<PromiseSettledResult<number>[]>;
  streamThrough(remote, ['a'], length, { batchSize: 2 }) satisfies AsyncGenerator<jobs.Batch<number>>;
}

type RedisStoreOptions = { whenDown?: 'local' | 'reject'; timeout?: Duration; prefix?: string };

export type RedisEntry = [
  Check<Takes<redis.RedisStoreOptions, RedisStoreOptions>>,
  Check<Fits<{ eval: (script: string, ...rest: never[]) => Promise<unknown> }, redis.RedisClient>>,
  Check<
    Gives<
      typeof redis,
      {
        createRedisStore: (client: redis.RedisClient, options?: RedisStoreOptions) => main.Store;
        StoreError: new (cause: unknown) => Error;
      }
    >
  >,
];

export type TestingEntry = [
  Check<Gives<typeof testing, { passThrough: () => () => void; resetAll: () => Promise<void> }>>,
];

type DevtoolsOptions = { position?: 'top-left' | 'top-right' | 'bottom-left' | 'bottom-right' | undefined };
type Place = DevtoolsOptions | Element | ShadowRoot;

export type DevtoolsEntry = [
  Check<Takes<devtools.DevtoolsOptions, DevtoolsOptions>>,
  Check<Gives<typeof devtools, { mountDevtools: (client: main.Client, place?: Place) => () => void }>>,
  Check<Fits<Place, Argument<typeof devtools.mountDevtools, 1>>>,
];
