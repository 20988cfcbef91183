import { rejectOption } from '../common/options.js';
import type { Configuration } from '../common/origins.js';
import { remember } from '../common/remember.js';
import { namesDroppedBy } from '../rules/drops.js';
import { endGroups } from '../rules/jobs.js';
import { isWrite, withoutFragment } from '../rules/request.js';
import { throughCache } from './cache.js';
import { type Call, copyCall } from './call.js';
import type { Settings } from './options.js';
import { applyOptions, type ClientOptions, defaults, type LimitedRequestInit } from './options.js';
import { createQueue, type Queue } from './queue.js';
import { sendWithRetries } from './retry.js';
import { openStore, type Store } from './store.js';
import { createTransport, type Transport } from './transport.js';

/** A function that you call like `fetch`, with methods that control it. */
export interface Client {
  /** Fetches within the limits. As with `fetch`, an HTTP error status resolves. */
  (input: RequestInfo | URL, init?: LimitedRequestInit): Promise<Response>;
  /** Changes the options given. `rate` and `concurrency` apply to waiting calls too; the rest, to later calls. */
  configure(options: Omit<ClientOptions, 'name'>): void;
  cache: {
    /** Drops every stored answer for a URL. */
    delete(url: string | URL | Request): Promise<void>;
    /** Drops every stored answer. */
    clear(): Promise<void>;
  };
}

/** What the clients of one name share. */
type Shared = [store: Store, queues: Map<string, Queue>, transport: Transport];

const sharedByName = new Map<string, Shared>();

/**
 * Makes a client with options of its own.
 * @example
 * const api = createLimitedFetch({ rate: { limit: 10, per: '1s' }, ttl: '5m' });
 */
export function createLimitedFetch(options: ClientOptions = {}): Client {
  let configuration: Configuration<Settings> = { settings: applyOptions(defaults, options) };
  const { name } = configuration.settings;
  const [store, queues, { send, receive }] = remember<Shared>(sharedByName, name, () => [
    openStore(name),
    new Map(),
    createTransport(),
  ]);

  function run(call: Call): Promise<Response> {
    if (!/^https?:/.test(call.request.url)) return send(call);
    const queue = remember(queues, call.origin, () => createQueue(send));
    const next = (): Promise<Response> => sendWithRetries(call, queue);
    if (!isWrite(call.request)) return throughCache(call, store, next);
    const drop = (): void => void store.drop(namesDroppedBy(call));
    // Beforehand too, as the page may be gone when the answer comes.
    drop();
    return next().finally(drop);
  }

  return Object.assign(
    async (input: RequestInfo | URL, init?: LimitedRequestInit) =>
      receive(
        copyCall(input, init, () => configuration),
        input,
        init,
        run,
      ).finally(endGroups),
    {
      configure(changes: ClientOptions): void {
        const settings = applyOptions(configuration.settings, changes);
        if (settings.name !== name) rejectOption('options.name', 'a value only at creation', settings.name);
        configuration.next = { settings };
        configuration = configuration.next;
        for (const queue of queues.values()) queue.wake();
      },
      cache: {
        delete: async (url: string | URL | Request) =>
          store.drop([withoutFragment(new Request((url as Request).url ?? url).url)]),
        clear: () => store.drop(['']),
      },
    },
  );
}

/**
 * `fetch` that throttles each origin, obeys `Retry-After` and rate-limit headers, and caches under a `ttl`.
 * @example
 * const response = await limitedFetch('https://api.github.com/users/octocat', { ttl: '10m' });
 */
export const limitedFetch: Client = /* @__PURE__ */ createLimitedFetch();
