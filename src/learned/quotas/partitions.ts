interface Named {
  id: string;
  name: string;
}

/** By quota: the details that all its calls have had in common. */
const commonDetails = new Map<string, string[]>();

export const isPartitioned = (quota: Named): boolean => quota.name.includes(';pk');

export const detailsOf = (quota: Named): string[] | undefined =>
  isPartitioned(quota) ? commonDetails.get(quota.id) : undefined;

/** Keeps the details that these have in common with those known so far. */
export function narrowDetails(quota: Named, known: string[] | undefined, details: string[] | undefined): void {
  const mostQuotas = 500;
  if (commonDetails.size > mostQuotas) commonDetails.clear();
  if (details) commonDetails.set(quota.id, known?.filter((each) => details.includes(each)) ?? details);
}
