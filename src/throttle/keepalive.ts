// A `keepalive` call that waits is sent at `pagehide`. The browser then takes only so many bytes, so no more are held.
import type { Call } from '../call/call.js';
import { isPageHidden, onPage } from '../common/page.js';

/** The Fetch standard's limit on the `keepalive` bodies in flight. */
const MOST_BYTES = 65_536;

/** The size of each body that has been held. */
const sizes = new WeakMap<Request, number>();
/** How to send each waiting request, oldest first. */
const held = new Map<Request, () => void>();
/** Requests that were sent because too much was held, and those of them that have no answer yet. */
const released = new WeakSet<Request>();
const releasedInFlight = new Set<Request>();

const totalSize = (requests: Iterable<Request>): number =>
  [...requests].reduce((sum, request) => sum + (sizes.get(request) ?? 0), 0);

/** Sends the oldest until the rest fit. They count against the same limit on their way, so they may take turns. */
function releaseExcess(): void {
  for (const [request, send] of held) {
    if (totalSize(held.keys()) <= MOST_BYTES) return;
    if (!sizes.get(request)) continue;
    if (releasedInFlight.size && totalSize([...releasedInFlight, request]) > MOST_BYTES) return;
    released.add(request);
    releasedInFlight.add(request);
    send();
  }
}

async function measure(request: Request): Promise<void> {
  try {
    if (!sizes.has(request)) sizes.set(request, (await request.clone().arrayBuffer()).byteLength);
  } catch {
    // WebKit cannot read a form that holds a file.
    sizes.set(request, Infinity);
  }
  releaseExcess();
}

/** Whether this call must leave now or never. */
export const isLastChance = ({ keepalive, request }: Call): boolean =>
  keepalive && (isPageHidden() || released.has(request));

/** Calls back when that moment comes for a call that waits, and returns the function that stops watching. */
export function onLastChance({ keepalive, request }: Call, send: () => void): () => void {
  if (!keepalive) return () => {};
  const stopWatching = onPage('hidden', send);
  held.set(request, send);
  measure(request);
  return () => {
    stopWatching();
    held.delete(request);
  };
}

export function onSettled({ request }: Call): void {
  if (releasedInFlight.delete(request)) releaseExcess();
}
