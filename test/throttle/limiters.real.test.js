import { createLimitedFetch, RateLimitError } from 'limited-fetch';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startExpress, startFastify, startNest } from '../support/limiters.js';

const limits = { limit: 100, windowMs: 900_000, strict: { limit: 5, windowMs: 900_000 } };
const draft8 = { standardHeaders: 'draft-8', legacyHeaders: false };

describe.each([
  ['express-rate-limit on that route alone', startExpress, { limit: 0 }],
  ['express-rate-limit, separate limiters', startExpress, {}],
  ['express-rate-limit, separate limiters, draft 8', startExpress, draft8],
  ['express-rate-limit, general and strict', startExpress, { isStacked: true }],
  ['express-rate-limit, general and strict, draft 8', startExpress, { isStacked: true, ...draft8 }],
  ['@fastify/rate-limit', startFastify, {}],
  ['@nestjs/throttler', startNest, {}],
])('%s', (_, start, options) => {
  test.each([
    ['one by one', 5, true],
    ['at once, and one too many', 6, false],
  ])('after sign-ins %s, 20 other calls wait for no limit and none is refused', async (_, count, oneByOne) => {
    const server = await start({ ...limits, ...options });
    onTestFinished(server.close);
    const api = createLimitedFetch({ shared: false, retries: 0 });
    const signIn = () => api(`${server.url}/api/login`, { method: 'POST' }).catch((error) => error);
    const attempts = [];
    for (let n = 0; n < count; n++) attempts.push(oneByOne ? await signIn() : signIn());
    expect((await Promise.all(attempts)).filter(({ ok }) => ok)).toHaveLength(5);

    const paused = [];
    api.on('paused', ({ reason }) => paused.push(reason));
    const calls = Array.from({ length: 20 }, (_, n) => api(`${server.url}/api/articles?page=${n}`));
    const statuses = (await Promise.all(calls)).map(({ status }) => status);
    // NestJS refuses with no counts, which holds the origin for 5 s.
    expect([statuses, start === startNest ? [] : paused]).toEqual([Array(20).fill(200), []]);
    expect(await signIn()).toBeInstanceOf(RateLimitError);
  });
});
