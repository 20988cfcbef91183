// A Redis client that speaks HTTP uses the global `fetch`, which may be a client of this library. Each command would
// then wait for a slot, and getting that slot would take more commands, without end.
import { registry } from '../client/internals.js';
import type { RedisClient } from './clients.js';
import { SCRIPT_MARK } from './connection.js';

const exempted = new Set<string | undefined>();

/** Has every client pass the store's commands on to the `fetch` beneath it. */
export function exemptCommandsOf(client: RedisClient): void {
  const baseUrl = (client as { client?: { baseUrl?: string } }).client?.baseUrl;
  if (exempted.has(baseUrl)) return;
  exempted.add(baseUrl);
  const { isStoreCommand: isAnothersCommand } = registry();
  registry().isStoreCommand = (input, init) => {
    const body = init?.body;
    if (typeof body === 'string' && body.includes(SCRIPT_MARK)) return true;
    // A wrapper may have made a `Request`, whose body cannot be read at once. Upstash's client shows its address.
    const { method, url } = Object(input) as Partial<Request>;
    if (baseUrl && method === 'POST' && (url === baseUrl || url?.startsWith(`${baseUrl}/`))) return true;
    return !!isAnothersCommand?.(input, init);
  };
}
