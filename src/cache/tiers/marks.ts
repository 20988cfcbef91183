// Marks name the URLs for which the browser's own cache may hold a wrong answer. They are stored, and a URL may hold
// a secret, so a mark has only its hash.
import { sha256 } from '../../common/sha256.js';

interface Mark {
  /** A copy that the browser has checked since then is right. In epoch milliseconds, as is the mark's end. */
  at: number;
  until: number;
  origin: string;
}

/** By the length of the marked prefix, or nothing for a whole URL, and then its hash. */
export type Marks = Record<string, Mark>;

const LEAST_LIFETIME_MS = 86_400_000;
/** The longest that servers commonly let a browser keep a copy. */
export const LONGEST_COPY_MS = 365 * LEAST_LIFETIME_MS;

function nameOf(prefix: string): string {
  const url = prefix.split(' ', 1)[0]!;
  return `${url === prefix ? prefix.length : ''} ${sha256(url).slice(0, 16)}`;
}

/** Marks the cache keys with this prefix, for as long as the browser may keep its copy. */
export function markFor(prefix: string, lifetimeMs = 0, at = Date.now()): Marks {
  const until = Date.now() + Math.max(lifetimeMs, LEAST_LIFETIME_MS);
  return { [nameOf(prefix)]: { at, until, origin: prefix.split('/', 3).join('/') } };
}

function combine(entries: [string, Mark][]): Marks {
  const marks: Marks = {};
  for (const [name, { at, until, origin }] of entries) {
    const known = marks[name] ?? { at, until };
    if (until > Date.now()) marks[name] = { at: Math.max(at, known.at), until: Math.max(until, known.until), origin };
  }
  return marks;
}

/** Joins marks, and drops those that have ended. Too many widen, to whole origins and then to everything. */
export function joinMarks(...all: Marks[]): Marks {
  const entries = Object.entries(combine(all.flatMap(Object.entries)));
  const mostMarks = 100;
  if (entries.length <= mostMarks) return combine(entries);
  const hasFewOrigins = new Set(entries.map(([, { origin }]) => origin)).size <= mostMarks / 2;
  return combine(entries.map(([, mark]) => [nameOf(hasFewOrigins ? mark.origin : ''), mark]));
}

/** When this key was last marked. -Infinity if it is not. */
export function markedAt(marks: Marks, key: string): number {
  const lengths = new Set(Object.keys(marks).map((name) => name.split(' ')[0]));
  const found = [...lengths].map((length) => marks[nameOf(length ? key.slice(0, Number(length)) : key)]);
  return Math.max(...found.map((mark) => (mark && mark.until > Date.now() ? mark.at : -Infinity)));
}
