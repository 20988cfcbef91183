// Bundled for the benchmark's page, where it defines the global `libraries`.
export { AdaptiveRetryStrategy } from '@smithy/util-retry';
export { default as axios } from 'axios';
export { setupCache } from 'axios-cache-interceptor';
export { default as Bottleneck } from 'bottleneck/light.js';
export * as fetchExtras from 'fetch-extras';
export * as idbKeyval from 'idb-keyval';
export { default as ky } from 'ky';
export { createLimitedFetch, limitedFetch, responseInfo } from 'limited-fetch';
export { createLimiter } from 'limited-fetch/limiter';
export { limitedFetch as lite } from 'limited-fetch/lite';
export { default as pLimit } from 'p-limit';
export { default as PQueue } from 'p-queue';
export { default as pThrottle } from 'p-throttle';
export { limiter as releasedLimiter, main as released } from '../released/fixtures/04c0f1d/released.min.js';
