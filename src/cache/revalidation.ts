// RFC 9111 §4.3. In a browser, its own cache does this.
import { responseFromBytes } from '../call/build-response.js';
import { responseInfo, withInfo } from '../call/response-info.js';
import { discard } from '../common/discard.js';
import { inBrowser } from '../common/page.js';
import { type Entry, storableHeaders } from './entry.js';

/** How long past its last use a response is kept for its validator. */
export const revalidationMs = ({ ok, headers }: Response): number =>
  !inBrowser && ok && (headers.has('etag') || headers.has('last-modified')) ? 3_600_000 : 0;

/** §4.3.1: the fields that make a request conditional on an entry. */
export function conditionalOn(entry: Entry | undefined, request: Request): RequestInit {
  if (!entry || request.method !== 'GET') return {};
  const headers = new Headers(request.headers);
  for (const [name, value] of entry.headers) {
    if (name === 'etag') headers.set('if-none-match', value);
    if (name === 'last-modified') headers.set('if-modified-since', value);
  }
  return { headers };
}

/** §3.2 and §4.3.4: a 304 stands for the entry, and replaces its fields, except those that describe the stored bytes. */
export function completed(response: Response, entry: Entry | undefined): Response {
  if (response.status !== 304 || !entry) return response;
  discard(response);
  const headers = new Headers(entry.headers);
  headers.delete('age');
  headers.delete('date');
  for (const [name, value] of storableHeaders(response.headers)) {
    if (!/^content-(length|encoding|range)$/i.test(name)) headers.set(name, value);
  }
  const head = { ...entry, headers, url: response.url, redirected: false };
  return withInfo(responseFromBytes(head, entry.body), responseInfo(response)!);
}
