import { getResponse, type RequestHandler } from 'msw';

/** A fetch that answers from handlers: no service worker, and no way to the network. */
export function fetchFrom(handlers: RequestHandler[]): typeof fetch {
  return async (input, init) => {
    const request = new Request(input, init);
    const response = await getResponse(handlers, request);
    request.signal.throwIfAborted();
    return response ?? new Response(null, { status: 404 });
  };
}
