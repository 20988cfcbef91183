import type { Call } from '../call/call.js';
import { redact } from '../call/identity.js';
import { pageId } from '../common/page.js';
import { isFailedQuery, mayStore } from '../rules/storable.js';
import type { Entry, Head } from './entry.js';
import { storableHeaders } from './entry.js';
import { initialAge, lifetimesOf, usesTtl } from './freshness.js';
import { secondaryKey } from './keys.js';
import { revalidationMs } from './revalidation.js';

export interface EntryPlan {
  head: Head;
  /** Whether it may go to disk. */
  persist: boolean;
  /** The entry for a whole body. Undefined if it was cut off, or holds only errors. */
  complete(body: Entry['body']): Entry | undefined;
}

/** Decides from a response's head whether it is worth storing, and how. */
export function planEntry(
  response: Response,
  { request, settings }: Call,
  names: string[],
  sentAt: number,
  maxBytes: number,
): EntryPlan | undefined {
  const { status, statusText, type, headers } = response;
  const receivedAt = Date.now();
  const timing = { status, receivedAt, initialAgeMs: initialAge(headers, sentAt, receivedAt) };
  const { freshMs, staleWhileRevalidate, staleIfError } = lifetimesOf(timing, headers, settings);
  const usefulMs = Math.max(0, freshMs + Math.max(staleWhileRevalidate, staleIfError));
  const keptMs = usefulMs + revalidationMs(response);
  const ignoresNoStore = settings.ignoreNoStore && usesTtl(status, settings);
  // No other status can be given to a constructed response.
  if (!keptMs || status < 200 || status > 599 || !mayStore(response, ignoresNoStore)) return;
  const length = Number(headers.get('content-length'));
  if (length > maxBytes) return;

  const head = {
    ...timing,
    version: 1 as const,
    names,
    secondaryKey: secondaryKey(headers.get('vary'), request),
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
    /** A larger body is not searched for an error. */
    const mostErrorBytes = 100_000;
    if (body.length < mostErrorBytes && isFailedQuery(new TextDecoder().decode(body))) return;
    return { ...head, body, size: body.length + metadata.length + names[0]!.length };
  };
  // A response that repeats a credential in a URL stays in memory.
  return { head, persist: usefulMs > 0 && redact(metadata) === metadata, complete };
}
