import { throwIfAborted } from '../common/abort.js';
import { define, markFetched, withClones, wrapReads } from './as-fetched.js';
import { copyInfo } from './response-info.js';

type ResponseHead = Pick<Response, 'status' | 'statusText' | 'type' | 'url' | 'redirected'> & {
  headers: HeadersInit;
  hasBody: boolean;
};

/** Why the body failed, if it has. */
type BodyFailure = () => { reason: unknown } | undefined;

/** Its clones get the change, and the info that it has by then. */
function changeAll(response: Response, change: (each: Response) => void): Response {
  return withClones(response, (each) => {
    change(each);
    if (each !== response) copyInfo(response, each);
  });
}

/** Makes `text()` and its kin reject with the true reason, where browsers would give an error of their own. */
function explainFailure(response: Response, failure: BodyFailure): Response {
  const explain = (error: unknown): Promise<never> => Promise.reject(failure()?.reason ?? error);
  return changeAll(response, (each) => wrapReads(each, (reading) => reading.catch(explain)));
}

/** An abort fails a body with its reason. WebKit loses that even for a fetched one, once `body` has been touched. */
export function explainAbort(response: Response, signal: AbortSignal | undefined): Response {
  return signal ? explainFailure(response, () => (signal.aborted ? signal : undefined)) : response;
}

/** A constructed response, with what only fetched ones have. */
export function buildResponse(head: ResponseHead, body: BodyInit, failure?: BodyFailure): Response {
  const { status, statusText, headers } = head;
  const hasNoBody = [204, 205, 304].includes(status);
  const response = changeAll(new Response(hasNoBody ? null : body, { status, statusText, headers }), (each) => {
    markFetched(each, head);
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
export function responseFromBytes(head: ResponseHead, bytes: Uint8Array<ArrayBuffer>, signal?: AbortSignal): Response {
  if (!signal) return buildResponse(head, bytes);
  const body = createBodyStream({
    pull(controller) {
      throwIfAborted(signal);
      if (bytes.length) controller.enqueue(bytes.slice());
      controller.close();
      controller.byobRequest?.respond(0);
    },
  });
  return buildResponse(head, body);
}
