import type { CallEvent, ClientEvents } from '../call/events.js';
import { withoutSecrets } from '../common/secrets.js';

/** Logs an event, if it explains something. */
export function log<Name extends keyof ClientEvents>(name: Name, event: ClientEvents[Name]): void {
  const seconds = (ms: number): string => `${Math.round(ms / 100) / 10} s`;
  const explanations: { [Each in keyof ClientEvents]?: (event: ClientEvents[Each]) => string } = {
    waiting: ({ reason, appliesTo, until }) =>
      `waits${until ? ` ${seconds(until - Date.now())}` : ''}: ${reason}, for the ${appliesTo}`,
    retried: ({ status, rateLimited, delayMs }) =>
      `retries${delayMs ? ` after ${seconds(delayMs)}` : ''}: ${status ?? 'no response'}${rateLimited ? ', rate limited' : ''}`,
    cacheHit: ({ stale }) => `cache hit: ${stale ? 'stale' : 'fresh'}`,
    cacheMiss: ({ reason }) => `cache miss: ${reason}`,
  };
  const explanation = explanations[name]?.(event);
  const { method, url, job } = event as CallEvent;
  if (explanation)
    console.log('limited-fetch: %s', `${method} ${withoutSecrets(url)} ${job ? '(job) ' : ''}${explanation}`);
}
