export type { CacheUsage } from './cache/tiers/response-store.js';
export type { CallEvent, ClientEvents } from './call/events.js';
export type {
  CallOptions,
  ClientOptions,
  Failure,
  LimitedRequestInit,
  OriginOptions,
} from './call/options.js';
export { type ResponseInfo, responseInfo } from './call/response-info.js';
export type { Client } from './client/create-client.js';
export {
  createLimitedFetch,
  limitedFetch,
  limitedFetch as default,
} from './client/create-client.js';
export type { StatusWatch } from './client/watch.js';
export type { Duration } from './common/duration.js';
export {
  QueueClearedError,
  QueueFullError,
  QueueTimeoutError,
  RateLimitError,
  TimeoutError,
} from './common/errors.js';
export {
  type Quota,
  type RateLimit,
  readRateLimit,
} from './headers/read-rate-limit.js';
export type { AppliesTo, WaitReason } from './scheduler/budget/record.js';
export type { Rate } from './scheduler/limits.js';
export type { Store } from './scheduler/store.js';
export type { Status } from './throttle/outlook.js';
