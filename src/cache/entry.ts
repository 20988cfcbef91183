import { attempt } from '../common/attempt.js';
import { isLike, optional, pairOf } from '../common/shape.js';

/** A stored response. A record of any other shape or version is a miss. */
export interface Entry {
  version: 1;
  status: number;
  statusText: string;
  type: ResponseType;
  /** The final URL, if the request was redirected. */
  redirectedTo: string | undefined;
  headers: [string, string][];
  body: Uint8Array<ArrayBuffer>;
  /** False where fetch gave a null body. */
  hasBody: boolean;
  size: number;
  /** Set if `Vary` names something that the key leaves out. */
  secondaryKey?: string | undefined;
  receivedAt: number;
  /** The receiving page and its monotonic clock, so that setting the clock back adds no lifetime there. */
  page: string;
  monotonic: number;
  /** RFC 9111 §4.2.3: its age on arrival. */
  initialAgeMs: number;
  /** When it can be swept. */
  deadAt: number;
}

/** What is known of an entry before its body has come. */
export type Head = Omit<Entry, 'body' | 'size'>;

const EXAMPLE = {
  version: (version: number) => version === 1,
  status: 0,
  statusText: '',
  type: '',
  redirectedTo: /* @__PURE__ */ optional((url: string) => !!new URL(url)),
  headers: [/* @__PURE__ */ pairOf('')],
  body: (body: unknown) => body instanceof Uint8Array,
  size: 0,
  receivedAt: 0,
  initialAgeMs: 0,
};

export function isEntry(record: unknown): record is Entry {
  // A `Response` refuses a damaged status or header.
  return !!attempt(() => isLike(EXAMPLE, record) && new Response(null, record as Entry));
}

/** RFC 9111 §3.1: connection-specific fields are not stored. Nor are cookies, which are credentials. */
export function storableHeaders(headers: Headers): [string, string][] {
  const named = (headers.get('connection') ?? '').toLowerCase().split(/\s*,\s*/);
  return [...headers].filter(
    ([name]) =>
      !named.includes(name) &&
      !/^(connection|keep-alive|proxy-.*|te|transfer-encoding|upgrade|set-cookie2?)$/i.test(name),
  );
}

/** RFC 9111 §4.3.1: the request's headers, made conditional on the entry. */
export function withValidators(requestHeaders: Headers, entry: Entry): Headers {
  const headers = new Headers(requestHeaders);
  for (const [name, value] of entry.headers) {
    if (name === 'etag') headers.set('if-none-match', value);
    if (name === 'last-modified') headers.set('if-modified-since', value);
  }
  return headers;
}

/** RFC 9111 §3.2: a 304 replaces the stored fields, except those that describe the stored bytes. */
export function updatedHeaders(entry: Entry, notModified: Headers): Headers {
  const headers = new Headers(entry.headers);
  headers.delete('age');
  headers.delete('date');
  for (const [name, value] of storableHeaders(notModified)) {
    if (!/^content-(length|encoding|range)$/i.test(name)) headers.set(name, value);
  }
  return headers;
}
