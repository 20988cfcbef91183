// What a request shows of itself.

export const withoutFragment = (url: string): string => url.split('#', 1)[0]!;

/** RFC 9110 §9.2.1: any method but a safe one. */
export const isWrite = (request: Request): boolean => !/^(GET|HEAD|OPTIONS)$/.test(request.method);

/** RFC 9110 §9.2.2: making it twice does no more than making it once. */
export const isIdempotent = (request: Request): boolean =>
  !isWrite(request) || /^(PUT|DELETE)$/.test(request.method) || !!request.headers.get('idempotency-key');

/** The answer is that of the page which a write pointed to, so the write itself may well have been done. */
export const isRedirectedWrite = (request: Request, response: Response | undefined): boolean =>
  !!response?.redirected && isWrite(request);

export const isSameOrigin = (request: Request): boolean => request.url.startsWith(`${globalThis.location?.origin}/`);

/** Whether the browser adds the user's cookies, which scripts cannot see. */
export const mayCarryCookies = (request: Request): boolean =>
  request.credentials === 'include' || (request.credentials === 'same-origin' && isSameOrigin(request));
