const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

type TimeUnit = keyof typeof UNIT_MS;

/** Milliseconds, or a string such as `'250ms'`, `'10s'`, `'10 min'`, `'1 hour'`, `'2 days'` or `'1w'`. */
export type Duration = number | string;

/** Milliseconds in a duration as servers send it, such as `'4m12.5s'`, or NaN for anything else. */
export function toMs(duration: string): number {
  let total = 0;
  const rest = duration.replace(/(\d*\.\d+|\d+)(ms|s|m|h|d)/gy, (_, amount: string, unit: TimeUnit) => {
    total += Number(amount) * UNIT_MS[unit];
    return '';
  });
  return rest || !duration ? NaN : total;
}

const UNIT_WORD = /^(ms|(m(illi)?)?sec(ond)?s?|[smhdw]|(min(ute)?|h(ou)?r|day|w(ee)?k)s?)$/;

/** The same for one as people type it, with spaces, capitals, whole words and weeks. */
export function typedToMs(duration: string): number {
  const shorten = (part: string, amount: string, word: string): string => {
    if (!UNIT_WORD.test(word)) return `${part}?`;
    return word[0] === 'w' ? `${Number(amount) * 7}d` : amount + (/^m(s|illi)/.test(word) ? 'ms' : word[0]);
  };
  return toMs(
    duration
      .trim()
      .toLowerCase()
      .replace(/([\d.]+)\s*([a-z]+)[\s,]*/g, shorten),
  );
}
