import { urlPrefix } from '../cache/keys.js';
import { withCache } from '../cache/layer.js';
import type { CacheUsage } from '../cache/tiers/response-store.js';
import { explainAbort } from '../call/build-response.js';
import { type Call, copyCall } from '../call/call.js';
import { errorForCaller } from '../call/caller-error.js';
import type { ClientEvents, Emit } from '../call/events.js';
import { redact } from '../call/identity.js';
import type { Settings } from '../call/options.js';
import { applyOptions, type ClientOptions, defaults, type LimitedRequestInit } from '../call/options.js';
import { responseInfo } from '../call/response-info.js';
import { send } from '../call/transport.js';
import { isolatesVisitors, watchVisitor } from '../call/visitor.js';
import { throwIfAborted } from '../common/abort.js';
import { createEmitter, stopAll } from '../common/emitter.js';
import { keepFixed } from '../common/options.js';
import type { Configuration } from '../common/origins.js';
import { inBrowser, watchPage } from '../common/page.js';
import { warnOnce } from '../common/warn.js';
import { withFramework } from '../framework/index.js';
import { endGroups, isFirstOfJob, isJob, joinGroup } from '../rules/jobs.js';
import { isWrite } from '../rules/request.js';
import { createMemoryBudgets } from '../scheduler/memory-budgets.js';
import { createThrottle } from '../throttle/layer.js';
import { Origins } from '../throttle/origins.js';
import type { Status } from '../throttle/outlook.js';
import { withRetry } from '../throttle/retry.js';
import { log } from './debug.js';
import { createEntryPoint, install } from './entry-point.js';
import { INTERNALS, type Internals, register } from './internals.js';
import { storesNamed } from './named-stores.js';
import { absolute, originOf } from './urls.js';
import { createWatch, type StatusWatch } from './watch.js';

/** A function that you call like `fetch`, with methods that control it. */
export interface Client {
  /**
   * Fetches within the limits. As with `fetch`, an HTTP error status resolves.
   * @example await limitedFetch('/api/items', { ttl: '10m' })
   */
  (input: RequestInfo | URL, init?: LimitedRequestInit): Promise<Response>;
  /** What a call with these arguments would meet now. It costs no budget. */
  status(input: string | URL, init?: LimitedRequestInit): Status;
  /** That status as a store that says when it changes, in any tab. Without credentials it follows the last caller's. */
  watch(input: string | URL, init?: LimitedRequestInit): StatusWatch;
  /** Forgets what the URL's origin, or every origin, has taught it, pauses included, in every tab. */
  reset(url?: string | URL): Promise<void>;
  /** Listens for an event, and returns the function that stops listening. */
  on<Name extends keyof ClientEvents>(name: Name, listener: (event: ClientEvents[Name]) => void): () => void;
  /** Changes the options given. Limits apply to waiting calls too; the rest, to later calls. */
  configure(options: Omit<ClientOptions, 'name' | 'shared' | 'store'>): void;
  /** Holds this client's calls to the URL's origin, or to all origins. Hits are still served. */
  pause(url?: string | URL): void;
  /** Lets go the calls that `pause` holds. */
  resume(url?: string | URL): void;
  /** Rejects the waiting calls to the URL's origin, or to all, with a `QueueClearedError`. */
  clearQueue(url?: string | URL): void;
  /** Becomes the global `fetch`, over whatever is there now, and returns the function that undoes that. */
  install(): () => void;
  /** The cached responses. A drop reaches every tab. */
  cache: {
    /** Drops every stored variant of a URL. */
    delete(url: string | URL | Request): Promise<void>;
    /** Drops the responses whose URLs start with this. */
    deletePrefix(prefix: string | URL): Promise<void>;
    /** Drops every response. */
    clear(): Promise<void>;
    /** How many responses are stored, and their size in bytes. */
    usage(): Promise<CacheUsage>;
  };
}

/**
 * Makes a client with options of its own. Unless you give it a `name`, it shares limits and cache with `limitedFetch`.
 * @example
 * const api = createLimitedFetch({ rate: { limit: 10, per: '1s' }, ttl: '5m' });
 */
export function createLimitedFetch(options: ClientOptions = {}): Client {
  let settings = applyOptions(defaults, options);
  let configuration: Configuration<Settings> = { settings };
  const stores = storesNamed(settings.name);
  const { responses } = stores;
  const budgets = settings.shared
    ? (settings.store?.open(`client:${settings.name}`, (event) => stores.events.emit('storage', event)) ??
      stores.budgets)
    : createMemoryBudgets();
  const events = createEmitter<ClientEvents & { change: undefined }>();
  const onChange = (): void => events.emit('change');
  const emit: Emit = (name, fields, call) => {
    const about = call && {
      id: call.id,
      url: call.request.url,
      method: call.request.method,
      ...(isJob(call) && { job: true }),
    };
    const event = { ...about, ...fields };
    if (settings.debug) log(name, event as never);
    events.emit(name, event as never);
    onChange();
  };
  const wantsReasons = (): boolean => !!settings.debug || events.isHeard('waiting');
  const origins = new Origins({ budgets, settings: () => settings, emit, wantsReasons, onChange });
  const layers = withFramework(
    withCache(withRetry(createThrottle(origins, emit), origins, emit), send, responses, emit),
  );
  let unsettled = 0;

  const copy = (input: RequestInfo | URL, init?: LimitedRequestInit): Call => copyCall(input, init, configuration);

  async function run(call: Call): Promise<Response> {
    throwIfAborted(call.signal);
    if (!/^https?:/.test(call.request.url)) return send(call);
    watchPage();
    unsettled++;
    // A person's write does not become a job's by being made as their page loads.
    call.group ??= joinGroup(settings.name + call.origin + (inBrowser && isWrite(call.request)));
    // The calls that were made just before have become a job's.
    if (isFirstOfJob(call)) origins.reorder(call.origin);
    // The queue's timer may have ended with another visitor, and workerd cancels one that waits with no timer at all.
    const stopWatching = isolatesVisitors ? watchVisitor(call.id, () => origins.wakeAll()) : undefined;
    try {
      const response = explainAbort(await layers(call), call.signal);
      const { source = 'network', rateLimited } = responseInfo(response) ?? {};
      if (source !== 'network') emit('cacheHit', { stale: source === 'stale' }, call);
      emit('settled', { status: response.status, ...(rateLimited && { rateLimited }) }, call);
      return response;
    } catch (thrown) {
      // The test that made the call is over, and a rejection would fail another.
      if (origins.interruptions.isAbandoned(call)) return new Promise(() => {});
      const error = errorForCaller(thrown, call);
      emit('settled', { error }, call);
      throw error;
    } finally {
      stopWatching?.();
      endGroups();
      if (!--unsettled) emit('idle', {});
    }
  }

  const members: Pick<Client, keyof Client> = {
    status(input, init) {
      absolute(input, 'status');
      return origins.statusOf(copy(input, init), false);
    },
    watch(input, init) {
      const { origin } = new URL(absolute(input, 'watch'));
      const read = (): Status => origins.statusOf(copy(input, init), true);
      return createWatch(read, (listener) =>
        stopAll(
          events.on('change', listener),
          stores.events.on('storage', listener),
          budgets.watch?.(origin, listener),
        ),
      );
    },
    reset: async (url) => origins.reset(originOf(url, 'reset')),
    on(name, listener) {
      const names: (keyof ClientEvents)[] = [
        'queued',
        'waiting',
        'sent',
        'retried',
        'cacheHit',
        'cacheMiss',
        'settled',
        'paused',
        'idle',
        'storage',
      ];
      if (!names.includes(name)) warnOnce(`there is no event "${String(name)}". Use ${names.join(', ')}.`);
      return (name === 'storage' ? stores.events : events).on(name as 'storage', listener as never);
    },
    configure(changes) {
      settings = keepFixed(settings, applyOptions(settings, changes), ['name', 'shared', 'store']);
      configuration.next = { settings };
      configuration = configuration.next;
      origins.onConfigured();
    },
    pause: (url) => origins.setPaused(true, originOf(url, 'pause')),
    resume: (url) => origins.setPaused(false, originOf(url, 'resume')),
    clearQueue: (url) => origins.clear(originOf(url, 'clearQueue')),
    install: () => install(copy, run, members),
    cache: {
      delete: async (url) => responses.invalidate(urlPrefix(absolute(url, 'cache.delete'))),
      deletePrefix: async (prefix) => responses.invalidate(redact(absolute(prefix, 'cache.deletePrefix'))),
      clear: () => responses.invalidate(''),
      usage: () => responses.usage(),
    },
  };
  const internals: Internals = { responses, budgets, origins, settings: () => settings };
  register(internals);
  return Object.assign(createEntryPoint(copy, run), Object.assign(members, { [INTERNALS]: internals }));
}

/**
 * `fetch` that stays inside rate limits. It holds calls until they fit the server's limits and yours, retries the
 * refused ones, and caches in IndexedDB. By default it sends a burst six at a time, and waits up to 2 minutes.
 * @example
 * const response = await limitedFetch('https://api.github.com/users/octocat', { ttl: '10m' });
 */
export const limitedFetch: Client = /* @__PURE__ */ createLimitedFetch();
