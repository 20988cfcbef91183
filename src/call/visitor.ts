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

const POLL_MS = 50;
/** A call whose timer has been silent this long has ended with its visitor, and none of its code will run again. */
const SILENCE_MS = 2000;

interface Watched {
  seenAt: number;
  cleanups: (() => void)[];
}

const watched = new Map<number, Watched>();

/** Gives the call a timer in its own visitor, and returns the function that stops it. */
export function watchVisitor(callId: number, poll: () => void): () => void {
  const own = { seenAt: Date.now(), cleanups: [] };
  watched.set(callId, own);
  const timer = setInterval(() => {
    own.seenAt = Date.now();
    for (const [id, { seenAt, cleanups }] of watched) {
      if (own.seenAt - seenAt > SILENCE_MS && watched.delete(id)) for (const cleanup of cleanups) cleanup();
    }
    poll();
  }, POLL_MS);
  return () => {
    clearInterval(timer);
    watched.delete(callId);
  };
}

/** Has another visitor call back if this call's visitor ends before the call does. */
export function onVisitorGone(callId: number, cleanup: () => void): void {
  watched.get(callId)?.cleanups.push(cleanup);
}
