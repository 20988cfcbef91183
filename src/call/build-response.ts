import { responseInfo, withInfo } from './response-info.js';

type ResponseHead = Pick<Response, 'status' | 'statusText' | 'type' | 'url' | 'redirected'> & {
  headers: HeadersInit;
  hasBody: boolean;
};

/** Why the body failed, if it has. Browsers report any failure of a script's stream as their own error. */
type BodyFailure = () => { reason: unknown } | undefined;

const READERS = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const;

function define(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, configurable: true });
}

function refuseChange(): never {
  throw new TypeError('Headers are immutable');
}

/** Gives a constructed response, and its clones, what only fetched ones have. */
function dress(response: Response, head: ResponseHead, failure: BodyFailure | undefined): Response {
  for (const name of ['type', 'url', 'redirected'] as const) define(response, name, head[name]);
  for (const name of ['append', 'delete', 'set']) define(response.headers, name, refuseChange);
  // Chromium gives a fetched 204 an empty body, which the constructor refuses.
  if (head.hasBody && !response.body) define(response, 'body', new Blob().stream());
  const clone = response.clone.bind(response);
  define(response, 'clone', () => withInfo(dress(clone(), head, failure), responseInfo(response)));
  for (const name of failure ? READERS : []) {
    const read: (() => Promise<unknown>) | undefined = response[name]?.bind(response);
    if (read) define(response, name, () => read().catch((error) => Promise.reject(failure?.()?.reason ?? error)));
  }
  return response;
}

export function buildResponse(head: ResponseHead, body: BodyInit, failure?: BodyFailure): Response {
  const { status, statusText, headers } = head;
  const hasNoBody = status === 204 || status === 205 || status === 304;
  return dress(new Response(hasNoBody ? null : body, { status, statusText, headers }), head, failure);
}

/** A response over stored bytes. As with fetch, an abort fails a body that has not been read yet. */
export function responseFromBytes(head: ResponseHead, bytes: Uint8Array<ArrayBuffer>, signal?: AbortSignal): Response {
  if (!signal) return buildResponse(head, bytes);
  const body = new ReadableStream({
    type: 'bytes',
    pull(controller) {
      signal.throwIfAborted();
      if (bytes.length) controller.enqueue(bytes.slice());
      controller.close();
      controller.byobRequest?.respond(0);
    },
  });
  return buildResponse(head, body, () => (signal.aborted ? signal : undefined));
}

/** Frees the connection of a response that nobody will read. */
export function discard(response: Response | undefined): void {
  response?.body?.cancel().catch(() => {});
}
