import type { Call } from '../call/call.js';
import { sha256 } from '../common/sha256.js';
import type { Target } from '../learned/target.js';

/** A number, a date, a UUID or hash, or a long key with digits in it. Anything else may be a route's own name. */
const ID = /^[\d.:,_-]+$|^(?=.*\d)[\da-f-]{8,}$|^(?=(.*\d){2})[\w-]{16,}$/i;
const MOST_SEGMENTS = 12;
const MOST_DETAILS = 16;

/** These outlive the call, and may hold a credential. */
const conceal = (segment: string): string => sha256(segment).slice(0, 8);

export const segmentsOf = (path: string): string[] => path.split('/').filter(Boolean).slice(0, MOST_SEGMENTS);

/** How a segment appears in a route. */
export const routePartOf = (segment: string): string => (ID.test(segment) ? ':' : conceal(segment));

export function targetOf({ id, request, path, identity, settings: { weight, bucket } }: Call): Target {
  const target: Target = {
    call: id,
    weight,
    identity: identity(),
    bucket: '',
    route: request.method,
    ids: [],
  };
  // The user's word is final: the calls of one bucket are one route.
  if (bucket) return { ...target, bucket: sha256(String(bucket(request))).slice(0, 16), route: '*' };
  for (const segment of segmentsOf(path)) {
    const part = routePartOf(segment);
    if (part === ':') target.ids.push(conceal(segment));
    target.route += `/${part}`;
  }
  let details: string[] | undefined;
  target.details = () => {
    details ??= [...new URL(request.url).searchParams, ...request.headers]
      .slice(0, MOST_DETAILS)
      .map(String)
      .map(conceal);
    return details;
  };
  return target;
}
