import type { Row } from './lookup.js';

export interface Share {
  language: string;
  share: number;
}

export function sharesOf(amounts: [string, number][]): Share[] {
  const sums = new Map<string, number>();
  let total = 0;
  for (const [language, amount] of amounts) {
    sums.set(language, (sums.get(language) ?? 0) + amount);
    total += amount;
  }
  return [...sums]
    .map(([language, sum]) => ({ language, share: total && sum / total }))
    .sort((a, b) => b.share - a.share);
}

/** By bytes once any are known; until then by each repository's main language. */
export function summarise(rows: Row[]): { shares: Share[]; coverage: string } {
  const outOf = `of ${rows.length} ${rows.length === 1 ? 'repository' : 'repositories'}`;
  const bytes = rows.flatMap((row) => Object.entries(row.bytes ?? {}));
  if (bytes.length) {
    const measured = rows.filter((row) => row.bytes).length;
    return {
      shares: sharesOf(bytes),
      coverage: `${measured} ${outOf}, by bytes`,
    };
  }
  const main = rows.flatMap(({ repository }) => repository.language ?? []);
  return {
    shares: sharesOf(main.map((language) => [language, 1])),
    coverage: `${main.length} ${outOf}, by main language`,
  };
}
