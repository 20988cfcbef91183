export type { Duration } from '../common/duration.js';
export type { Rate } from '../scheduler/limits.js';
export { type Client, createLimitedFetch, limitedFetch, limitedFetch as default } from './client.js';
export type { CallOptions, ClientOptions, LimitedRequestInit, OriginOptions } from './options.js';
