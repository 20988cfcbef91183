const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const MILLISECONDS = /^m(s|(illi)?sec(ond)?s?)$/;
const OTHER_UNIT = /^([smhdw]|(sec(ond)?|min(ute)?|h(ou)?r|day|w(ee)?k)s?)$/;

/** Milliseconds, or a string such as `'250ms'`, `'10s'`, `'10 min'`, `'1 hour'`, `'2 days'` or `'1w'`. */
export type Duration = number | string;

const unitMs = (word: string): number =>
  MILLISECONDS.test(word) ? 1 : OTHER_UNIT.test(word) ? UNIT_MS[word[0]!]! : NaN;

/** Milliseconds in a duration as servers send it (`'4m12.5s'`) or people type it (`'1 Hour, 30 min'`), or else NaN. */
export function toMs(duration: string): number {
  let total: number | undefined;
  const rest = duration.toLowerCase().replace(/\s*(\d*\.\d+|\d+)\s*([a-z]+)[\s,]*/gy, (_, amount, word) => {
    total = (total ?? 0) + amount * unitMs(word);
    return '';
  });
  return rest ? NaN : (total ?? NaN);
}
