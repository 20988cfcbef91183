/** How a client got a response. */
export interface ResponseInfo {
  source: 'network' | 'cache' | 'stale';
  /** Time since it came from the network. */
  ageMs: number;
  attempts: number;
  /** Time in the queue, over all attempts. */
  queuedMs: number;
  /** The server refused the call for its rate. */
  rateLimited: boolean;
}

const infoByResponse = new WeakMap<Response, ResponseInfo | undefined>();

/** How a client came by this response; undefined for one that no client returned. */
export function responseInfo(response: Response): ResponseInfo | undefined {
  return infoByResponse.get(response);
}

export function copyInfo(original: Response, copy: Response): Response {
  infoByResponse.set(copy, infoByResponse.get(original));
  return copy;
}

export function withInfo(response: Response, info: Partial<ResponseInfo>): Response {
  infoByResponse.set(response, {
    source: 'network',
    ageMs: 0,
    attempts: 0,
    queuedMs: 0,
    rateLimited: false,
    ...info,
  });
  return response;
}
