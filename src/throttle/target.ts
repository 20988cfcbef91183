import type { Call } from '../call/call.js';
import { sha256 } from '../common/sha256.js';
import type { Target } from '../learned/target.js';
import { isId, routeOf, segmentsOf } from '../rules/routes.js';

/** These outlive the call, and may hold a credential. */
export const conceal = (segment: string): string => sha256(segment).slice(0, 8);

export function targetOf({ id, request, path, identity, group, settings: { weight, bucket } }: Call): Target {
  const basics = { call: id, weight, identity: identity(), group };
  // The user's word is final: the calls of one bucket are one route.
  if (bucket) return { ...basics, bucket: sha256(String(bucket(request))).slice(0, 16), route: '*', ids: [] };
  const route = routeOf(request.method, path, conceal);
  const target: Target = { ...basics, bucket: '', route, ids: segmentsOf(path).filter(isId).map(conceal) };
  const mostDetails = 16;
  let details: string[] | undefined;
  target.details = () => {
    details ??= [...new URL(request.url).searchParams, ...request.headers]
      .slice(0, mostDetails)
      .map(String)
      .map(conceal);
    return details;
  };
  return target;
}
