import { toMs } from '../common/duration.js';
import { parseTimestamp } from './dates.js';

/** A wait that a header states. It is negative when the moment has passed. */
export interface Wait {
  ms: number;
  /** Given as a point in time, so it depends on a clock. */
  absolute: boolean;
}

/** One member of a list field: `"name";key=value`. */
export interface Member {
  value: string;
  parameters: Map<string, string>;
}

/** Such as `4m12.5s`. What people type is junk in a header. */
const SERVER_DURATION = /^([\d.]+(ms|[smhd]))+$/;

/** A plain decimal. `Number` alone would read `''` as 0 and accept `1e9`. */
export function parseNumber(text = ''): number | undefined {
  return /^\d{1,19}(\.\d+)?$/.test(text) ? Number(text) : undefined;
}

/** Splits at a separator outside quotes. */
function split(text: string, pieces: RegExp): string[] {
  return (text.match(pieces) ?? []).map((piece) => piece.trim());
}

const unquote = (text: string): string => text.replace(/^"|"$/g, '');

/** Reads `key=value` pieces. A key without a value maps to `''`, and the first of a repeated key counts. */
export function parsePairs(pieces: string[]): Map<string, string> {
  const pairs = new Map<string, string>();
  for (const piece of pieces) {
    const [key = '', ...value] = piece.split('=');
    const name = key.trim().toLowerCase();
    if (!pairs.has(name)) pairs.set(name, unquote(value.join('=').trim()));
  }
  return pairs;
}

export function splitList(text: string): string[] {
  return split(text, /("(\\.|[^"])*"?|[^,"])+/g);
}

/** Reads a Structured Fields list leniently, because services send invalid ones. */
export function parseMembers(text: string): Member[] {
  // Members are matched with each other, so their number is bounded to keep the work linear.
  return splitList(text)
    .slice(0, 32)
    .map((member) => {
      const pieces = split(member, /("(\\.|[^"])*"?|[^;"])+/g);
      return { value: unquote(pieces[0] ?? ''), parameters: parsePairs(pieces) };
    });
}

/** Milliseconds of an epoch in seconds, or in milli-, micro- or nanoseconds. */
function epochMs(epoch: number): number {
  let seconds = epoch;
  while (seconds >= 1e11) seconds /= 1000;
  return seconds * 1000;
}

/** Reads a delay, duration, epoch or date. A bare number's size tells which; `unitMs` is a delay's unit. */
export function parseWait(text: string, serverNow: number, unitMs = 1000): Wait | undefined {
  // A header that was sent twice arrives comma-joined, and dates have a comma of their own.
  const first = /^([a-z]+,)?[^,;]*/i.exec(text)![0].trim();
  const amount = parseNumber(first);
  if (amount !== undefined && amount < 1e9) return { ms: Math.round(amount * unitMs), absolute: false };
  const duration = SERVER_DURATION.test(first) ? toMs(first) : NaN;
  if (Number.isFinite(duration)) return { ms: Math.round(duration), absolute: false };
  const moment = amount === undefined ? parseTimestamp(first) : epochMs(amount);
  if (moment !== undefined) return { ms: Math.round(moment - serverNow), absolute: true };
}
