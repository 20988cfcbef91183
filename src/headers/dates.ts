import { rememberLast } from '../common/remember.js';

/** Epoch milliseconds of an HTTP-date (RFC 9110 §5.6.7), or of a date in another form that services use for a reset. */
export function parseDate(text: string): number | undefined {
  // `Date.parse` alone would accept "-5" and 31 February, and read a date without a zone as local time.
  const isDate = /^(?!.*3\d.feb)([a-z]{3}|\d{4}-).*\d:\d\d/i.test(text);
  const hasZone = /Z$|GMT|UTC|:\d.*[+-]/i.test(text);
  const utc = /^\d/.test(text) ? 'Z' : ' GMT';
  return (isDate && Date.parse(hasZone ? text : text + utc)) || undefined;
}

/** Several rules read the `Date` of each response. */
const parseLastDate = /* @__PURE__ */ rememberLast(parseDate);

/** The date that a header states, or else the fallback. */
export const dateIn = (headers: Headers, name: string, fallback: number): number =>
  parseLastDate(headers.get(name) ?? '') ?? fallback;
