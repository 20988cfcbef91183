// A `keepalive` call that waits is sent at `pagehide`. The browser then takes only so many bytes, so no more are held.
import type { Call } from '../call/call.js';
import { attempt } from '../common/attempt.js';
import { canPageHide, isPageHidden, onPage } from '../common/page.js';

/** The Fetch standard's limit on the `keepalive` bodies in flight. */
const MOST_BYTES = 65_536;

/** The body of each request that has been held. Undefined if it cannot be read, as in WebKit a form with a file. */
const bodies = new WeakMap<Request, ArrayBuffer | undefined>();
/** How to send each waiting request, oldest first. */
const held = new Map<Request, () => void>();
/** Requests that must go because too much is held, and all that ever had to. Those hold no room any more. */
const due = new WeakSet<Request>();
const released = new WeakSet<Request>();

const sizeOf = (request: Request): number => (bodies.has(request) ? (bodies.get(request)?.byteLength ?? Infinity) : 0);

function release(request: Request): void {
  due.add(request);
  released.add(request);
  held.get(request)?.();
  held.delete(request);
}

async function makeRoomFor(request: Request): Promise<void> {
  if (!bodies.has(request))
    bodies.set(request, await attempt(() => request.clone().arrayBuffer())?.catch(() => undefined));
  if (sizeOf(request) > MOST_BYTES) release(request);
  let bytes = [...held.keys()].reduce((sum, each) => sum + sizeOf(each), 0);
  for (const oldest of held.keys()) {
    if (bytes > MOST_BYTES && sizeOf(oldest)) release(oldest);
    bytes -= sizeOf(oldest);
  }
}

/** One that was sent to make room goes as a plain request, or it would take up that room on its way. */
export function asSent(call: Call): Call {
  const { request } = call;
  due.delete(request);
  if (!released.has(request) || sizeOf(request) > MOST_BYTES) return call;
  // WebKit lets no init take `keepalive` from a request, so it is made anew.
  const { url, method, headers, mode, credentials, cache, redirect, integrity } = request;
  const fields = { method, headers, mode, credentials, cache, redirect, integrity, body: bodies.get(request)! };
  return { ...call, request: new Request(url, fields), init: { ...call.init, keepalive: false } };
}

/** Whether this call must leave now or never. */
export const isLastChance = (call: Call): boolean => call.keepalive && (isPageHidden() || due.has(call.request));

/** Calls back when that moment comes for a call that waits, and returns the function that stops watching. */
export function onLastChance({ keepalive, request }: Call, send: () => void): () => void {
  if (!keepalive) return () => {};
  const stopWatching = onPage('hidden', send);
  if (canPageHide() && !released.has(request)) {
    held.set(request, send);
    makeRoomFor(request);
  }
  return () => {
    stopWatching();
    held.delete(request);
  };
}
