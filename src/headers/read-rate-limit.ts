import { parseHttpDate } from './dates.js';
import { readQuotaFields } from './quota-fields.js';
import { parseNumber, parseWait, type Wait } from './values.js';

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

interface AnnouncedQuota {
  name: string;
  limit: number | undefined;
  remaining: number | undefined;
  reset: Wait | undefined;
  windowMs: number | undefined;
  /** What it counts, when that is not requests. */
  unit: string | undefined;
}

export interface Announcement {
  /** Undefined when the response came from a cache, so its counters are old. */
  quotas: AnnouncedQuota[] | undefined;
  retryAfter: Wait | undefined;
}

type ResponseHead = Pick<Response, 'status' | 'headers'>;

/** Longer fields are ignored. */
const MAX_FIELD_LENGTH = 2048;
const RELEVANT_NAME = /limit|quota|throttl|remaining|retry|usage|^(date|age)$/i;

/** Two families, such as the legacy and the draft headers, often describe one policy. */
function isSamePolicy(one: AnnouncedQuota, other: AnnouncedQuota): boolean {
  const delaysDiffer =
    one.reset?.absolute === false && other.reset?.absolute === false && one.reset.ms !== other.reset.ms;
  const windowsDiffer = one.windowMs !== undefined && other.windowMs !== undefined && one.windowMs !== other.windowMs;
  return (
    one.limit === other.limit &&
    one.remaining === other.remaining &&
    one.unit === other.unit &&
    !windowsDiffer &&
    !delaysDiffer
  );
}

export function readAnnouncement(response: ResponseHead, now: number): Announcement {
  const headers = new Map<string, string>();
  for (const [name, value] of response.headers) {
    if (RELEVANT_NAME.test(name) && name.length + value.length <= MAX_FIELD_LENGTH)
      headers.set(name.toLowerCase(), value);
  }
  const field = (name: string): string => headers.get(name) ?? '';
  // Counting from the server's own clock makes the client's irrelevant.
  const serverNow = parseHttpDate(field('date').replace(/(GMT),.*/, '$1')) ?? now;
  const retryAfter =
    parseWait(field('retry-after-ms') || field('x-ms-retry-after-ms'), serverNow, 1) ??
    parseWait(field('retry-after') || field('x-retry-after'), serverNow);
  if (parseNumber(field('age'))) return { quotas: undefined, retryAfter };

  const quotas: AnnouncedQuota[] = [];
  for (const [name, fields] of readQuotaFields(headers, serverNow, response.status >= 400)) {
    const { limit, used, reset, windowMs } = fields;
    let { remaining } = fields;
    if (limit !== undefined && used !== undefined) remaining ??= limit - used;
    if (remaining !== undefined) remaining = Math.max(0, Math.floor(remaining));
    // With no count, only the main family means anything: others hold settings such as a fill rate.
    if (remaining === undefined && (!/^(-x)?-ratelimit$/.test(name) || (limit ?? reset) === undefined)) continue;
    const quota = {
      name,
      limit,
      remaining,
      reset,
      windowMs,
      unit: fields.unit || undefined,
    };
    const twin = quotas.slice(0, 32).find((each) => isSamePolicy(each, quota));
    if (!twin) quotas.push(quota);
    else {
      twin.windowMs ??= windowMs;
      if (twin.reset?.absolute !== false) twin.reset = reset ?? twin.reset;
    }
  }
  return { quotas, retryAfter };
}

function withoutGaps<T>(fields: { [Name in keyof T]: T[Name] | undefined }): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

/** Reads what a response says about rate limits. It is pure, never throws, and ignores junk. */
export function readRateLimit(response: ResponseHead, now: number = Date.now()): RateLimit {
  const { quotas: announced = [], retryAfter } = readAnnouncement(response, Number(now));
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
