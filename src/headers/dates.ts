// `Date.parse` accepts "-5" and 31 February, and reads a date without a zone as local time, so formats are matched first.
import { rememberLast } from '../common/remember.js';

/** IMF-fixdate and RFC 850 */
const HTTP_DATE = /^[a-z]+, (\d\d?)[ -]([a-z]{3})[ -](\d\d|\d{4}) (\d\d:\d\d:\d\d) GMT$/i;
const ASCTIME = /^([a-z]{3}) ([a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d) (\d{4})$/i;
const RFC_3339 = /^(\d{4}-\d\d-(\d\d))[T ](\d\d:\d\d[\d:.]*) ?(?:Z|UTC|([+-]\d\d):?(\d\d))?$/i;
/** `Date.prototype.toString` and RFC 2822, which every engine reads alike. */
const DATE_WITH_ZONE = /^[a-z]{3},? \w+ \w+ \d{4} [\d:]{8} (UTC$|(GMT)?[+-]\d{4})/i;

const fallsOnDay = (date: string, day: string): boolean => new Date(date).getUTCDate() === Number(day);

/** Epoch milliseconds of an HTTP-date (RFC 9110 §5.6.7). Several rules read the `Date` of each response. */
export const parseHttpDate = /* @__PURE__ */ rememberLast((text): number | undefined => {
  const match = HTTP_DATE.exec(text.replace(ASCTIME, '$1, $3 $2 $5 $4 GMT'));
  if (!match) return;
  const [, day, month, year, time] = match;
  const date = `${day} ${month} ${year} ${time} GMT`;
  if (fallsOnDay(date, day!)) return Date.parse(date);
});

/** The date that a header states, or else the fallback. */
export const dateIn = (headers: Headers, name: string, fallback: number): number =>
  parseHttpDate(headers.get(name) ?? '') ?? fallback;

/** Epoch milliseconds of a date in any format that services use for a reset. */
export function parseTimestamp(text: string): number | undefined {
  if (DATE_WITH_ZONE.test(text)) return Date.parse(text) || undefined;
  const match = RFC_3339.exec(text);
  if (!match) return parseHttpDate(text);
  const [, date, day, time, hours = '+00', minutes = '00'] = match;
  if (fallsOnDay(date!, day!)) return Date.parse(`${date}T${time}${hours}:${minutes}`) || undefined;
}
