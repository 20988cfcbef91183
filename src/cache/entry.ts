import { attempt } from '../common/attempt.js';
import { isLike, pairOf } from '../common/shape.js';

/** A stored response. A record of any other shape or version is a miss. */
export interface Entry {
  version: 1;
  status: number;
  statusText: string;
  type: ResponseType;
  headers: [string, string][];
  body: Uint8Array<ArrayBuffer>;
  /** Its key and its other names, by which it is dropped. An earlier release stored none. */
  names: string[];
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

export function isEntry(record: unknown): record is Entry {
  const example = {
    version: (version: number) => version === 1,
    status: 0,
    statusText: '',
    type: '',
    // An earlier release stored redirected answers.
    redirectedTo: (url: unknown) => !url,
    headers: [pairOf('')],
    body: (body: unknown) => body instanceof Uint8Array,
    size: 0,
    receivedAt: 0,
    initialAgeMs: 0,
  };
  // A `Response` refuses a damaged status or header.
  return !!attempt(() => isLike(example, record) && new Response(null, record as Entry));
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
