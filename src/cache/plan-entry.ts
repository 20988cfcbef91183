import { redact } from '../call/identity.js';
import type { Overrides } from '../call/options.js';
import { pageId } from '../common/page.js';
import { mayStore } from '../rules/storable.js';
import type { Entry, Head } from './entry.js';
import { storableHeaders } from './entry.js';
import { initialAge, lifetimesOf, usesTtl } from './freshness.js';

/** How long past its last use a response with a validator is kept for revalidation. */
const REVALIDATION_MS = 3_600_000;

interface Exchange {
  key: string;
  secondaryKey: string | undefined;
  sentAt: number;
  maxBytes: number;
  /** Whether a later request could carry the response's validators. */
  canRevalidate: boolean;
}

export interface EntryPlan {
  head: Head;
  /** The entry for a whole body, and whether it may go to disk. Undefined if the body was cut off. */
  complete(body: Entry['body']): { entry: Entry; persist: boolean } | undefined;
}

/** Decides from a response's head whether it is worth storing, and how. */
export function planEntry(
  response: Response,
  overrides: Overrides,
  { key, secondaryKey, sentAt, maxBytes, canRevalidate }: Exchange,
): EntryPlan | undefined {
  const { status, headers } = response;
  const receivedAt = Date.now();
  const redirectedTo = response.redirected ? response.url : undefined;
  const timing = { status, redirectedTo, receivedAt, initialAgeMs: initialAge(headers, sentAt, receivedAt) };
  const { freshMs, whileRevalidatingMs, ifErrorMs } = lifetimesOf(timing, headers, overrides);
  const usefulMs = Math.max(0, freshMs + Math.max(whileRevalidatingMs, ifErrorMs));
  const revalidates = canRevalidate && response.ok && (headers.has('etag') || headers.has('last-modified'));
  const ignoresNoStore = overrides.ignoreNoStore && usesTtl(status, overrides);
  if ((!usefulMs && !revalidates) || !mayStore(response, ignoresNoStore)) return;
  const length = Number(headers.get('content-length'));
  if (length > maxBytes) return;

  const { statusText, type } = response;
  const head = {
    ...timing,
    version: 1 as const,
    secondaryKey,
    statusText,
    type,
    headers: storableHeaders(headers),
    hasBody: !!response.body,
    page: pageId,
    monotonic: performance.now(),
    deadAt: receivedAt + usefulMs + (revalidates ? REVALIDATION_MS : 0),
  };
  const metadata = [redirectedTo, ...head.headers.flat()].join('&');
  // Across origins `Content-Encoding` is hidden, so the length may be that of compressed bytes.
  const knowsLength = type !== 'cors' && !headers.has('content-encoding');
  const complete: EntryPlan['complete'] = (body) => {
    if (knowsLength && body.length < length) return;
    const entry = { ...head, body, size: body.length + metadata.length + key.length };
    // A response that repeats a credential in a URL stays in memory.
    return { entry, persist: usefulMs > 0 && redact(metadata) === metadata };
  };
  return { head, complete };
}
