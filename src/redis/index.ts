export { StoreError } from '../common/errors.js';
export type { RedisClient } from './clients.js';
export { createRedisStore, type RedisStoreOptions } from './redis-store.js';
