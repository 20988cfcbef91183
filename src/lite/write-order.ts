// Writes to one URL go one after another, retries and all, so that no wait of ours can change their order.
import { withoutFragment } from '../call/request.js';
import type { Call } from './call.js';
import { waitFor } from './wait.js';

export interface Write {
  url: string;
  isPost: boolean;
  /** Lets the later writes go. */
  letPass(): void;
  whenPassable: Promise<void>;
  /** A later write has gone, so a retry could undo it. */
  isOvertaken?: boolean;
}

export async function inWriteOrder(
  call: Call,
  writes: Set<Write>,
  next: (write: Write) => Promise<Response>,
): Promise<Response> {
  const write = {
    url: withoutFragment(call.request.url),
    isPost: call.request.method === 'POST',
  } as Write;
  write.whenPassable = new Promise((resolve) => {
    write.letPass = resolve;
  });
  // POSTs do not overwrite each other.
  const earlier = [...writes].filter((each) => each.url === write.url && !(each.isPost && write.isPost));
  writes.add(write);
  try {
    for (const each of earlier) {
      if (!call.request.keepalive) await waitFor(call.signal, (done) => void each.whenPassable.then(done));
      each.isOvertaken = true;
    }
    return await next(write);
  } finally {
    writes.delete(write);
    write.letPass();
  }
}
