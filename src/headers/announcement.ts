import { parseDate } from './dates.js';
import type { QuotaFields, VendorReader } from './quota-fields.js';
import { readQuotaFields } from './quota-fields.js';
import type { Wait } from './values.js';
import { firstOf, parseNumber, parseWait } from './values.js';

export interface Announcement {
  /** Undefined when the response came from a cache, so its counters are old. */
  quotas: QuotaFields[] | undefined;
  retryAfter: Wait | undefined;
}

/** What a response's headers say is left of its quotas, and how long to wait. Their names must be in lower case. */
export function readAnnouncement(
  headers: Headers | Map<string, string>,
  status: number,
  now: number,
  readVendorForm?: VendorReader,
): Announcement {
  const field = (name: string): string => headers.get(name) ?? '';
  // Counting from the server's own clock makes the client's irrelevant.
  const serverNow = parseDate(firstOf(field('date'))) ?? now;
  const retryAfter =
    parseWait(field('retry-after-ms') || field('x-ms-retry-after-ms'), serverNow, 1) ??
    parseWait(field('retry-after') || field('x-retry-after'), serverNow);
  const quotas = parseNumber(field('age'))
    ? undefined
    : readQuotaFields(headers, serverNow, status >= 400, readVendorForm);
  return { quotas, retryAfter };
}
