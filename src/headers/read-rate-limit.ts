import type { ResponseHead } from './policies.js';
import { readWithPolicies } from './policies.js';
import type { Wait } from './values.js';

/** One quota that a response announces. */
export interface Quota {
  limit?: number;
  remaining?: number;
  resetInMs?: number;
  windowMs?: number;
}

/** The tightest request quota, with every request quota in `quotas`, tightest first. */
export interface RateLimit extends Omit<Quota, 'windowMs'> {
  retryAfterMs?: number;
  quotas: Quota[];
}

function withoutGaps<T>(fields: { [Name in keyof T]: T[Name] | undefined }): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

/** Reads what a response says about rate limits. It is pure, never throws, and ignores junk. */
export function readRateLimit(response: ResponseHead, now: number = Date.now()): RateLimit {
  const { quotas: announced = [], retryAfter } = readWithPolicies(response, Number(now));
  const inMs = (wait: Wait | undefined): number | undefined => wait && Math.max(0, wait.ms);
  const quotas = announced
    .filter((quota) => !quota.unit)
    .map(({ limit, remaining, reset, windowMs }) =>
      withoutGaps<Quota>({
        limit,
        remaining,
        resetInMs: inMs(reset),
        windowMs,
      }),
    )
    .sort((a, b) => (a.remaining ?? Infinity) - (b.remaining ?? Infinity) || (b.resetInMs ?? 0) - (a.resetInMs ?? 0));
  const { limit, remaining, resetInMs } = quotas[0] ?? {};
  return withoutGaps<RateLimit>({
    limit,
    remaining,
    resetInMs,
    retryAfterMs: inMs(retryAfter),
    quotas,
  });
}
