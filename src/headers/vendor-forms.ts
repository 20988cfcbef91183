// Counts that are given as what was used, beside or inside the limit.
import type { VendorReader } from './quota-fields.js';
import { parseMembers } from './values.js';

export const vendorReaderOf =
  (headers: Map<string, string>): VendorReader =>
  (record, { header, family, role }) => {
    // Pagination has limits and counts too, so other names must state what remains.
    if (!/rate-?limit|call-limit|limit-info/.test(header)) return role === 'used';
    // Strava lists one limit for each window, beside a list of usage.
    const isListed = role === 'used' || headers.has(header.replace(/limit$/, 'usage'));
    const members = parseMembers(headers.get(header)!).filter(({ value }, index) => {
      const [, count, separator, size] = /^(?:[\w-]+=)?(\d+)([/:])(\d+)$/.exec(value) ?? [];
      if (separator === '/') {
        // Shopify: used/limit
        record(family, role === 'remaining' ? role : 'used', count);
        record(family, 'limit', size);
      } else if (separator) {
        // Riot: count:seconds
        record(`${family} ${size}`, role, count);
        record(`${family} ${size}`, 'window', size);
      } else if (isListed && !value.includes('=')) record(index ? `${family} ${index}` : family, role, value);
      return separator;
    });
    return members.length > 0;
  };
