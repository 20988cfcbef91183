// Which requests a cache may answer, and which responses it may keep.

import { directivesOf } from '../headers/cache-control.js';
import { splitList } from '../headers/values.js';
import type { BasicCall } from './call.js';

/** A caller who sets one of these wants the server's own answer. */
const BYPASSING_HEADERS = ['range', 'if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since'];

/** Next.js and Cloudflare have caches under `fetch`, whose invalidations this one would never hear of. */
const isCachedByFramework = ({ next, cf }: Record<string, unknown>): boolean => !!(next || cf);

export function bypassesCache({ request, init }: BasicCall): boolean {
  const { cache, mode, headers } = request;
  return (
    cache === 'no-store' ||
    mode === 'no-cors' ||
    BYPASSING_HEADERS.some((name) => headers.has(name)) ||
    directivesOf(headers).has('no-store') ||
    isCachedByFramework(init as Record<string, unknown>)
  );
}

/** A `ttl` never covers an error, or a 202's "not yet". */
export const isCoveredByTtl = (status: number): boolean => status < 300 && status !== 202;

/** RFC 9111 §3, but for freshness. Unfinished and partial responses, event streams and `Vary: *` can never be reused. */
export function mayStore({ status, headers }: Pick<Response, 'status' | 'headers'>, ignoresNoStore = false): boolean {
  return (
    status >= 200 &&
    status < 600 &&
    ![202, 206, 304].includes(status) &&
    (ignoresNoStore || !directivesOf(headers).has('no-store')) &&
    !splitList(headers.get('vary') ?? '').includes('*') &&
    !/^text\/event-stream/i.test(headers.get('content-type') ?? '')
  );
}
