/** A number of milliseconds, or a string such as `'250ms'`, `'10s'`, `'10 min'`, `'1 hour'`, `'2 days'` or `'1w'`. */
export type Duration = number | string;

/** Milliseconds in a duration as servers send it (`'4m12.5s'`) or people type it (`'1 Hour, 30 min'`), or else NaN. */
export function toMs(duration: string): number {
  let total = 0;
  const rest = duration.toLowerCase().replace(/\s*(\d*\.\d+|\d+)\s*([a-z]+)[\s,]*/gy, (_, amount, word) => {
    const msByInitial: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
    const unitMs = /^m(illi)?s/.test(word) ? 1 : msByInitial[word[0]]!;
    const knownUnit = /^(ms|(m(illi)?)?sec(ond)?s?|s|m|min(ute)?s?|h|h(ou)?rs?|d|days?|w|w(ee)?ks?)$/;
    total += knownUnit.test(word) ? amount * unitMs : NaN;
    return '';
  });
  return rest || !duration ? NaN : total;
}
