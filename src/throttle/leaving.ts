// Fetch would have sent a write at once. So one that waits for our own sake is hurried when its page starts to leave.
import type { Call } from '../call/call.js';

/** Safari on iOS has only the second, and by then only a `keepalive` request gets out. */
const LEAVING_EVENTS = ['beforeunload', 'pagehide'];
/** A browser takes 64 KiB of `keepalive` bodies at once. Half is left to the app's own beacons. */
const KEEPALIVE_BYTES = 32_768;

const unsettled = new Set<Call>();
let keepaliveBytes = 0;

function hurryAll(): void {
  for (const call of unsettled) {
    call.isHurried = true;
    call.onHurried?.();
  }
}

/** Returns the function to call when the write has ended. */
export function watchLeaving(call: Call): () => void {
  call.isHurried = LEAVING_EVENTS.includes(globalThis.event?.type as string);
  if (!call.isHurried && !unsettled.size) keepaliveBytes = 0;
  unsettled.add(call);
  for (const type of LEAVING_EVENTS) globalThis.addEventListener?.(type, hurryAll);
  return () => {
    unsettled.delete(call);
    // A listener can cost a page its place in the back/forward cache.
    if (!unsettled.size) for (const type of LEAVING_EVENTS) globalThis.removeEventListener?.(type, hurryAll);
  };
}

/** Lets a hurried write outlive its page. One that does not fit would fail, so it goes as one that fetch has just begun. */
export function makeKeepalive({ init, isHurried, mostBytes }: Call): void {
  if (!isHurried) return;
  if (keepaliveBytes + mostBytes > KEEPALIVE_BYTES && globalThis.event?.type !== 'pagehide') return;
  keepaliveBytes += mostBytes;
  init.keepalive = true;
}
