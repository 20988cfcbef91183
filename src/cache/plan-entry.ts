import { redact } from '../call/identity.js';
import type { Overrides } from '../call/options.js';
import { pageId } from '../common/page.js';
import { isFailedQuery, mayStore } from '../rules/storable.js';
import type { Entry, Head } from './entry.js';
import { storableHeaders } from './entry.js';
import { initialAge, lifetimesOf, usesTtl } from './freshness.js';
import { revalidationMs } from './revalidation.js';

/** A larger body is not searched for an error. */
const MOST_ERROR_BYTES = 100_000;

interface Exchange {
  names: string[];
  secondaryKey: string | undefined;
  sentAt: number;
  maxBytes: number;
}

export interface EntryPlan {
  head: Head;
  /** The entry for a whole body, and whether it may go to disk. Undefined if it was cut off, or holds only errors. */
  complete(body: Entry['body']): { entry: Entry; persist: boolean } | undefined;
}

/** Decides from a response's head whether it is worth storing, and how. */
export function planEntry(
  response: Response,
  overrides: Overrides,
  { names, secondaryKey, sentAt, maxBytes }: Exchange,
): EntryPlan | undefined {
  const { status, headers } = response;
  const receivedAt = Date.now();
  const timing = { status, receivedAt, initialAgeMs: initialAge(headers, sentAt, receivedAt) };
  const { freshMs, whileRevalidatingMs, ifErrorMs } = lifetimesOf(timing, headers, overrides);
  const usefulMs = Math.max(0, freshMs + Math.max(whileRevalidatingMs, ifErrorMs));
  const keptMs = usefulMs + revalidationMs(response);
  const ignoresNoStore = overrides.ignoreNoStore && usesTtl(status, overrides);
  // No other status can be given to a constructed response.
  if (!keptMs || status < 200 || status > 599 || !mayStore(response, ignoresNoStore)) return;
  const length = Number(headers.get('content-length'));
  if (length > maxBytes) return;

  const { statusText, type } = response;
  const head = {
    ...timing,
    version: 1 as const,
    names,
    secondaryKey,
    statusText,
    type,
    headers: storableHeaders(headers),
    hasBody: !!response.body,
    page: pageId,
    monotonic: performance.now(),
    deadAt: receivedAt + keptMs,
  };
  const metadata = ['', ...head.headers.flat()].join('&');
  // Across origins `Content-Encoding` is hidden, so the length may be that of compressed bytes.
  const knowsLength = type !== 'cors' && !headers.has('content-encoding');
  const complete: EntryPlan['complete'] = (body) => {
    if (knowsLength && body.length < length) return;
    if (body.length < MOST_ERROR_BYTES && isFailedQuery(new TextDecoder().decode(body))) return;
    const entry = { ...head, body, size: body.length + metadata.length + names[0]!.length };
    // A response that repeats a credential in a URL stays in memory.
    return { entry, persist: usefulMs > 0 && redact(metadata) === metadata };
  };
  return { head, complete };
}
