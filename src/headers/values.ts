import { toMs } from '../common/duration.js';
import { remember } from '../common/remember.js';
import { parseDate } from './dates.js';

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

/** A plain decimal. `Number` alone would read `''` as 0 and accept `1e9`. */
export function parseNumber(text = ''): number | undefined {
  return /^\d{1,19}(\.\d+)?$/.test(text) ? Number(text) : undefined;
}

const unquote = (text = ''): string => text.trim().replace(/^"|"$/g, '');

/** Splits at the commas outside quotes. */
export const splitList = (text: string): string[] =>
  (text.match(/("(\\.|[^"])*"?|[^,"])+/g) ?? []).map((piece) => piece.trim());

/** Reads `key=value` pieces. A key without a value maps to `''`, and the first of a repeated key counts. */
export function parsePairs(pieces: string[]): Map<string, string> {
  const pairs = new Map<string, string>();
  for (const piece of pieces) {
    const [key, value] = piece.split(/=(.*)/);
    remember(pairs, key!.trim().toLowerCase(), () => unquote(value));
  }
  return pairs;
}

/** Reads a Structured Fields list leniently, because services send invalid ones. */
export function parseMembers(text: string): Member[] {
  // Members are matched with each other, so their number is bounded to keep the work linear.
  return splitList(text)
    .slice(0, 32)
    .map((member) => {
      const pieces = member.match(/("(\\.|[^"])*"?|[^;"])+/g) ?? [];
      return { value: unquote(pieces[0]), parameters: parsePairs(pieces) };
    });
}

/** Milliseconds of an epoch in seconds, or in milli-, micro- or nanoseconds. */
const epochMs = (epoch: number): number => (epoch < 1e11 ? epoch * 1000 : epochMs(epoch / 1000));

/** A header that was sent twice arrives comma-joined, and dates have a comma of their own. */
export const firstOf = (text: string): string => /^([a-z]+,)?[^,;]*/i.exec(text)![0].trim();

/** Reads a delay, duration, epoch or date. A bare number's size tells which; `unitMs` is a delay's unit. */
export function parseWait(text: string, serverNow: number, unitMs = 1000): Wait | undefined {
  const first = firstOf(text);
  const amount = parseNumber(first);
  // Such as `4m12.5s`. What people type is junk in a header.
  const isDuration = /^([\d.]+(ms|[smhd]))+$/.test(first);
  const delayMs = amount! < 1e9 ? amount! * unitMs : isDuration ? toMs(first) : NaN;
  const absolute = !Number.isFinite(delayMs);
  const ms = Math.round(absolute ? (amount ? epochMs(amount) : parseDate(first)!) - serverNow : delayMs);
  if (Number.isFinite(ms)) return { ms, absolute };
}
