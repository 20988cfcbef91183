/**
 * In workerd one client serves many visitors at once. A body or a timer belongs to the visitor whose code made it:
 * no other may use it, and it ends with that visitor's request.
 */
export const isolatesVisitors: boolean = globalThis.navigator?.userAgent === 'Cloudflare-Workers';

let visitor = 0;

/** The same number for two calls only if they surely have one visitor, which is so if no `await` lies between them. */
export function currentVisitor(): number {
  if (isolatesVisitors) Promise.resolve().then(() => visitor++);
  return visitor;
}
