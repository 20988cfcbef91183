import type { CallEvent, ClientEvents } from '../call/events.js';
import { hideInPath } from '../common/secrets.js';

/** Any value in a query may be a credential. */
function withoutSecrets(url: string): string {
  const { origin, pathname, search } = new URL(url);
  return origin + hideInPath(pathname) + search.replace(/([?&])([^=&]*=(?=[^=&]))?[^&]*/g, '$1$2…');
}

const seconds = (ms: number): string => `${Math.round(ms / 100) / 10} s`;

const explanations: { [Name in keyof ClientEvents]?: (event: ClientEvents[Name]) => string } = {
  waiting: ({ reason, appliesTo, until }) =>
    `waits${until ? ` ${seconds(until - Date.now())}` : ''}: ${reason}, for the ${appliesTo}`,
  retried: ({ status, rateLimited, delayMs }) =>
    `retries${delayMs ? ` after ${seconds(delayMs)}` : ''}: ${status ?? 'no response'}${rateLimited ? ', rate limited' : ''}`,
  cacheHit: ({ stale }) => `cache hit: ${stale ? 'stale' : 'fresh'}`,
  cacheMiss: ({ reason }) => `cache miss: ${reason}`,
};

/** Logs an event, if it explains something. */
export function log<Name extends keyof ClientEvents>(name: Name, event: ClientEvents[Name]): void {
  const explanation = explanations[name]?.(event);
  const { method, url } = event as CallEvent;
  if (explanation) console.log('limited-fetch: %s', `${method} ${withoutSecrets(url)} ${explanation}`);
}
