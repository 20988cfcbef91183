import { dateIn } from './dates.js';
import { parsePairs, splitList } from './values.js';

export const directivesOf = (headers: Headers): Map<string, string> =>
  parsePairs(splitList(headers.get('cache-control') ?? ''));

/** RFC 9111 §1.2.2: delta-seconds, in milliseconds. */
export function deltaMs(text: string | undefined): number | undefined {
  return /^\d+$/.test(text ?? '') ? Math.min(Number(text), 2 ** 31) * 1000 : undefined;
}

/** RFC 9111 §4.2.1 and §4.2.2. Invalid freshness information means stale. */
export function serverLifetime(status: number, headers: Headers, receivedAt: number, heuristic = false): number {
  const directives = directivesOf(headers);
  if (directives.has('no-cache')) return 0;
  if (directives.has('max-age')) return deltaMs(directives.get('max-age')) ?? 0;
  const date = dateIn(headers, 'date', receivedAt);
  if (headers.has('expires')) return Math.max(0, dateIn(headers, 'expires', date) - date);
  // RFC 9110 §15.1 lists the statuses that may be guessed about.
  const guesses = heuristic && (/^(20[034]|30[018]|40[45]|41[04]|501)$/.test(`${status}`) || directives.has('public'));
  return guesses ? Math.max(0, date - dateIn(headers, 'last-modified', date)) / 10 : 0;
}
