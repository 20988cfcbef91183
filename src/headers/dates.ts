import { rememberLast } from '../common/remember.js';

/** `Date.parse` alone would accept "-5" and 31 February. */
const DATE = /^(?!.*3\d.feb)([a-z]{3}|\d{4}-).*\d:\d\d/i;
const ZONE = /Z$|GMT|UTC|:\d.*[+-]/i;

/** Epoch milliseconds of an HTTP-date (RFC 9110 §5.6.7), or of a date in another form that services use for a reset. */
export function parseDate(text: string): number | undefined {
  // Without a zone it would be read as local time.
  const zone = ZONE.test(text) ? '' : /^\d/.test(text) ? 'Z' : ' GMT';
  return (DATE.test(text) && Date.parse(text + zone)) || undefined;
}

/** Several rules read the `Date` of each response. */
const parseLastDate = /* @__PURE__ */ rememberLast(parseDate);

/** The date that a header states, or else the fallback. */
export const dateIn = (headers: Headers, name: string, fallback: number): number =>
  parseLastDate(headers.get(name) ?? '') ?? fallback;
