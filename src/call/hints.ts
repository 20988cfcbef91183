import { type Reader, readDuration } from '../common/options.js';
import { warnOnce } from '../common/warn.js';

/** Some libraries pass their own `fetch` option along. */
const checkedFields = new Set(['fetch']);

/** HTTP counts a lifetime in seconds, so people expect a bare number to. */
export const readLifetime: Reader<number> = (value, name) => {
  const ms = readDuration(value, name);
  if (ms === value && ms >= 1 && ms < 1000 && ms % 1 === 0) {
    warnOnce(`${name.split('.').pop()}: ${ms} means ${ms} ms. For seconds, write "${ms}s".`);
  }
  return ms;
};

/** Whether two stems differ in one place, by two letters at most. Short ones would match other words. */
function isNear(typed: string, known: string): boolean {
  const shortest = Math.min(typed.length, known.length);
  let start = 0;
  let end = 0;
  while (start < shortest && typed[start] === known[start]) start++;
  while (start + end < shortest && typed.at(-1 - end) === known.at(-1 - end)) end++;
  return Math.max(typed.length, known.length) - start - end <= (known.length > 6 ? 2 : 0);
}

/** Other fields pass quietly, as frameworks have their own. */
export function hintAtField(field: string, callOptions: object, clientOptions: object): void {
  if (checkedFields.has(field)) return;
  checkedFields.add(field);
  // What is left of a name without its capitals, its punctuation and the words that people add or drop.
  const stemOf = (name: string): string => name.toLowerCase().replace(/[^a-z]|^max|ms$|limit$/g, '');
  const meant = Object.keys({ ...callOptions, ...clientOptions }).find((name) => isNear(stemOf(field), stemOf(name)));
  if (!meant) return;
  const advice =
    meant in callOptions ? `Did you mean ${meant}?` : `Give ${meant} to createLimitedFetch() or configure().`;
  warnOnce(`${field} is ignored on a call. ${advice}`);
}
