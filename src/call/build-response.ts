import { throwIfAborted } from '../common/abort.js';
import { copyInfo } from './response-info.js';

type ResponseHead = Pick<Response, 'status' | 'statusText' | 'type' | 'url' | 'redirected'> & {
  headers: HeadersInit;
  hasBody: boolean;
};

/** Why the body failed, if it has. */
type BodyFailure = () => { reason: unknown } | undefined;

const READERS = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const;

function define(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, configurable: true });
}

function refuseChange(): never {
  throw new TypeError('Headers are immutable');
}

/** Applies a change to a response and to every clone that comes of it. */
function withClones(response: Response, change: (each: Response) => void): Response {
  const { clone } = response;
  change(response);
  define(response, 'clone', () => copyInfo(response, withClones(clone.call(response), change)));
  return response;
}

/** Makes `text()` and its kin reject with the true reason, where browsers would give an error of their own. */
function explainFailure(response: Response, failure: BodyFailure): Response {
  return withClones(response, (each) => {
    for (const name of READERS) {
      const read: (() => Promise<unknown>) | undefined = each[name]?.bind(each);
      if (read) define(each, name, () => read().catch((error) => Promise.reject(failure()?.reason ?? error)));
    }
  });
}

/** An abort fails a body with its reason. WebKit loses that even for a fetched one, once `body` has been touched. */
export function explainAbort(response: Response, signal: AbortSignal | undefined): Response {
  return signal ? explainFailure(response, () => (signal.aborted ? signal : undefined)) : response;
}

/** A constructed response, with what only fetched ones have. */
export function buildResponse(head: ResponseHead, body: BodyInit, failure?: BodyFailure): Response {
  const { status, statusText, headers } = head;
  const hasNoBody = status === 204 || status === 205 || status === 304;
  const response = withClones(new Response(hasNoBody ? null : body, { status, statusText, headers }), (each) => {
    for (const name of ['type', 'url', 'redirected'] as const) define(each, name, head[name]);
    for (const name of ['append', 'delete', 'set']) define(each.headers, name, refuseChange);
    // Chromium gives a fetched 204 an empty body, which the constructor refuses.
    if (hasNoBody && head.hasBody) define(each, 'body', new Blob().stream());
  });
  return failure ? explainFailure(response, failure) : response;
}

/** A byte stream, as fetch gives, or a plain one in a browser that has none. */
export function createBodyStream(source: Omit<UnderlyingByteSource, 'type'>): ReadableStream {
  try {
    return new ReadableStream({ ...source, type: 'bytes' });
  } catch {
    // Like a byte stream, it must not pull before it is read, or it would miss a later abort.
    return new ReadableStream(source as UnderlyingSource, { highWaterMark: 0 });
  }
}

/** A response over stored bytes. As with fetch, an abort fails a body that has not been read yet. */
export function responseFromChunks(
  head: ResponseHead,
  chunks: Uint8Array<ArrayBuffer>[],
  signal?: AbortSignal,
): Response {
  if (!signal && chunks.length === 1) return buildResponse(head, chunks[0]!);
  const body = createBodyStream({
    pull(controller) {
      throwIfAborted(signal);
      for (const chunk of chunks) if (chunk.length) controller.enqueue(chunk.slice());
      controller.close();
      controller.byobRequest?.respond(0);
    },
  });
  return buildResponse(head, body);
}
