// Which requests a cache may answer, and which responses it may keep.

import { attempt } from '../common/attempt.js';
import { directivesOf } from '../headers/cache-control.js';
import { splitList } from '../headers/values.js';
import type { BasicCall } from './call.js';

export function bypassesCache({ request, init }: BasicCall): boolean {
  const { cache, mode, headers } = request;
  // A caller who sets one of these wants the server's own answer.
  const isConditional = /(^|,)(range(,|$)|if-)/.test(`${[...headers.keys()]}`);
  // Next.js and Cloudflare have caches under `fetch`, whose invalidations this one would never hear of.
  const { next, cf } = init as Record<string, unknown>;
  return (
    cache === 'no-store' ||
    mode === 'no-cors' ||
    isConditional ||
    directivesOf(headers).has('no-store') ||
    !!(next || cf)
  );
}

/** GraphQL fails with a 200: its answer has `errors`, and no data. */
export function isFailedQuery(text: string): boolean {
  const { errors, data } = (text.includes('"errors"') && attempt(() => JSON.parse(text))) || {};
  return !!errors?.length && Object.values(data ?? {}).every((field) => field === null);
}

/** A `ttl` never covers an error, or a 202's "not yet". */
export const isCoveredByTtl = (status: number): boolean => status < 300 && status !== 202;

/**
 * RFC 9111 §3, but for freshness. Unfinished and partial responses, event streams and `Vary: *` can never be reused.
 * Scripts cannot see whether a redirect was temporary, as the one to a sign-in page is.
 */
export function mayStore({ status, headers, redirected }: Response, ignoresNoStore = false): boolean {
  return (
    !redirected &&
    ![202, 206, 304].includes(status) &&
    (ignoresNoStore || !directivesOf(headers).has('no-store')) &&
    !splitList(headers.get('vary') ?? '').includes('*') &&
    !/^text\/event-stream/i.test(headers.get('content-type') ?? '')
  );
}
