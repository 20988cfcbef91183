import type { Client } from 'limited-fetch';
import { mountDevtools } from 'limited-fetch/devtools';
import { byId } from './dom.js';

let mounted: { client: Client; unmount: () => void } | undefined;

/** The panel keeps its list of calls for as long as the client stays the same. */
export function showDevtools(client: Client): void {
  if (mounted?.client === client) return;
  mounted?.unmount();
  mounted = { client, unmount: mountDevtools(client, byId('devtools')) };
}
