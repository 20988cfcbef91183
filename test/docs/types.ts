// Only type-checked, never run.
import { type ClientOptions, createLimitedFetch, limitedFetch } from 'limited-fetch';
import { createLimiter, createLimiterGroup, mapThrough, type Release } from 'limited-fetch/limiter';
import { type ClientOptions as LiteOptions, limitedFetch as lite } from 'limited-fetch/lite';
import { createRedisStore, type RedisClient } from 'limited-fetch/redis';
import { expectTypeOf } from 'vitest';

expectTypeOf(limitedFetch).toExtend<typeof fetch>();
// @ts-expect-error not a duration
createLimitedFetch({ ttl: true });
const inferred = { ttl: '10m', rate: { limit: 1, per: '1 hour' } };
createLimitedFetch(inferred)('/', inferred);
createLimitedFetch({ timeout: false })('/', { timeout: false });
createLimiter({ timeout: false });
expectTypeOf(lite).toExtend<typeof fetch>();
expectTypeOf<LiteOptions>().toExtend<ClientOptions>();
// @ts-expect-error only the main client has it
lite.configure({ staleIfError: '1m' });
// @ts-expect-error misspelt
createLimiter({ concurency: 2 });

const limiter = createLimiter();
declare function method(this: Date, count: number, label?: string): Promise<boolean>;
expectTypeOf(limiter.wrap(method)).toEqualTypeOf<typeof method>();
expectTypeOf(limiter.schedule(async () => 1)).toEqualTypeOf<Promise<number>>();

declare const redis: RedisClient;
const remote = createLimiter({ name: 'a', store: createRedisStore(redis) });
expectTypeOf(createLimiter({ parent: limiter }).tryAcquire()).toEqualTypeOf<Release | undefined>();
expectTypeOf(remote.tryAcquire()).toEqualTypeOf<Promise<Release | undefined>>();
expectTypeOf(createLimiterGroup({ parent: remote }).get(1).tryAcquire()).toEqualTypeOf<Promise<Release | undefined>>();

expectTypeOf(mapThrough(remote, [1], async (n) => `${n}`)).toEqualTypeOf<Promise<string[]>>();
expectTypeOf(mapThrough(limiter, [1], (n) => n, { onFailure: 'collect' })).toEqualTypeOf<
  Promise<PromiseSettledResult<number>[]>
>();
// @ts-expect-error only a client gives a fetch
mapThrough(limiter, [''], (url, { fetch }) => fetch(url));
