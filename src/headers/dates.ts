import { rememberLast } from '../common/remember.js';

// `Date.parse` accepts "-5" and 31 February, and reads asctime as local time, so formats are matched first.

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const HTTP_FORMATS = [
  // IMF-fixdate and RFC 850
  /^[a-z]+, (?<day>\d\d?)[ -](?<month>[a-z]{3})[ -](?<year>\d\d|\d{4}) (?<time>\d\d:\d\d:\d\d) GMT$/i,
  // asctime
  /^[a-z]{3} (?<month>[a-z]{3}) +(?<day>\d\d?) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/i,
];
const RFC_3339 =
  /^(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)[T ](?<time>\d\d:\d\d(:\d\d(\.\d+)?)?) ?(Z|UTC|(?<zone>[+-]\d\d:?\d\d))?$/i;
/** `Date.prototype.toString` and RFC 2822, which every engine reads alike. */
const DATE_WITH_ZONE = /^[a-z]{3},? \w+ \w+ \d{4} [\d:]{8} (UTC$|(GMT)?[+-]\d{4})/i;

function parseDate(formats: RegExp[], text: string, now: number): number | undefined {
  const parts = formats.find((format) => format.test(text))?.exec(text)?.groups;
  if (!parts) return;
  const { year = '', month = '', day = '', time, zone = 'Z' } = parts;
  let fullYear = Number(year);
  // RFC 9110 §5.6.7: a two-digit year more than 50 years ahead is in the last century.
  if (year.length === 2) fullYear += fullYear + 1950 > new Date(now).getUTCFullYear() ? 1900 : 2000;
  const monthIndex = (Number(month) || MONTHS.indexOf(month.toLowerCase()) + 1) - 1;
  const midnight = new Date(Date.UTC(fullYear, monthIndex, Number(day)));
  const sinceMidnight = Date.parse(`1970-01-01T${time}${zone.replace(/(\d\d)(\d\d)/, '$1:$2')}`);
  if (midnight.getUTCMonth() === monthIndex && !Number.isNaN(sinceMidnight)) return midnight.getTime() + sinceMidnight;
}

/** Every response has a `Date`, which several rules read, and its four-digit year does not depend on the present. */
const parseFixdate = rememberLast((text) => parseDate(HTTP_FORMATS, text, 0));

/** Epoch milliseconds of an HTTP-date (RFC 9110 §5.6.7). */
export function parseHttpDate(text: string | null, now: number): number | undefined {
  if (text) return /\d{4}/.test(text) ? parseFixdate(text) : parseDate(HTTP_FORMATS, text, now);
}

/** Epoch milliseconds of a date in any format that services use for a reset. */
export function parseTimestamp(text: string, now: number): number | undefined {
  if (DATE_WITH_ZONE.test(text)) return Date.parse(text) || undefined;
  return parseDate([...HTTP_FORMATS, RFC_3339], text, now);
}
