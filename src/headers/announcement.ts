import { parseHttpDate } from './dates.js';
import type { QuotaFields } from './quota-fields.js';
import { readQuotaFields } from './quota-fields.js';
import type { Wait } from './values.js';
import { parseNumber, parseWait } from './values.js';

export type ResponseHead = Pick<Response, 'status' | 'headers'>;

export interface AnnouncedQuota extends QuotaFields {
  name: string;
}

export interface Announcement {
  /** Undefined when the response came from a cache, so its counters are old. */
  quotas: AnnouncedQuota[] | undefined;
  retryAfter: Wait | undefined;
  /** The headers that may be about limits. */
  headers: Map<string, string>;
}

/** Longer fields are ignored. */
const MAX_FIELD_LENGTH = 2048;
const RELEVANT_NAME = /limit|quota|throttl|remaining|retry|usage|^(date|age)$/i;

/** What a response says is left of its quotas, and how long to wait. */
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
  const quotas = parseNumber(field('age'))
    ? undefined
    : [...readQuotaFields(headers, serverNow, response.status >= 400)].map(([name, fields]) => ({ name, ...fields }));
  return { quotas, retryAfter, headers };
}
