// A quota with a partition key may belong to one value of a query parameter or a header. Even a checksum of such a
// value gives a short secret away, so what follows is never stored. A page that does not know it takes any call to match.
import type { Target } from '../target.js';

type Quota = { id: string; name: string };

const MOST_QUOTAS = 500;

/** By quota: the details that all its calls have had in common. */
const commonDetails = new Map<string, number[]>();

export const isPartitioned = ({ name }: Quota): boolean => name.includes(';pk');

export const detailsOf = (quota: Quota): number[] | undefined =>
  isPartitioned(quota) ? commonDetails.get(quota.id) : undefined;

export function narrowDetails(quota: Quota, details: number[] | undefined, isNew = false): void {
  if (!details || !isPartitioned(quota)) return;
  const common = ((!isNew && detailsOf(quota)) || details).filter((each) => details.includes(each));
  if (commonDetails.size > MOST_QUOTAS) commonDetails.clear();
  commonDetails.set(quota.id, common);
}

export const isOtherPartition = (quota: Quota, { details }: Target): boolean =>
  !!details && !!detailsOf(quota)?.some((each) => !details.includes(each));
