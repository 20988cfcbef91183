const UNITS: [RegExp, number][] = [
  [/^(ms|m(illi)?sec(ond)?s?)$/, 1],
  [/^(s|sec(ond)?s?)$/, 1000],
  [/^(m|min(ute)?s?)$/, 60_000],
  [/^(h|h(ou)?rs?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|w(ee)?ks?)$/, 604_800_000],
];

/** A number of milliseconds, or a string such as `'250ms'`, `'10s'`, `'10 min'`, `'1 hour'`, `'2 days'` or `'1w'`. */
export type Duration = number | string;

const unitMs = (word: string): number => UNITS.find(([pattern]) => pattern.test(word))?.[1] ?? NaN;

/** Milliseconds in a duration as servers send it (`'4m12.5s'`) or people type it (`'1 Hour, 30 min'`), or else NaN. */
export function toMs(duration: string): number {
  let total = 0;
  const rest = duration.toLowerCase().replace(/\s*(\d*\.\d+|\d+)\s*([a-z]+)[\s,]*/gy, (_, amount, word) => {
    total += Number(amount) * unitMs(word);
    return '';
  });
  return rest || !duration ? NaN : total;
}
