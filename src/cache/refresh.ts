import { priorityOf } from '../call/background.js';
import type { Call, Layer } from '../call/call.js';
import { responseInfo } from '../call/response-info.js';
import type { OtherTabs } from '../call/send-gate.js';
import { inBrowser } from '../common/page.js';
import { sha256 } from '../common/sha256.js';
import { isOneUsers } from '../rules/anonymous.js';
import { nextCallId } from '../rules/call.js';
import { hasLeftScope } from '../rules/scope.js';
import type { BrowserCache } from './browser-cache.js';
import { isLeftToBrowser } from './cacheable.js';
import type { Entry, Head } from './entry.js';
import { demandsValidation, usabilityOf } from './freshness.js';
import { responseFromEntry } from './hit.js';
import { matchesVary, secondaryKey } from './keys.js';
import type { Fetched, Work } from './merge.js';
import { type EntryPlan, planEntry } from './plan-entry.js';
import { completed, conditionalOn } from './revalidation.js';
import type { ResponseStore } from './tiers/response-store.js';

/** When the request for each of this page's entries left, in call order. */
const sendOrders = new WeakMap<Entry, number>();

/** Whether the call would wait for a request that left before it was made, in case the answer is reusable. */
const takesEarlierAnswer = (call: Call): boolean =>
  call.settings.merge &&
  !isLeftToBrowser(call) &&
  call.settings.ttl !== 0 &&
  !call.keepalive &&
  call.request.cache !== 'reload' &&
  !demandsValidation(call.request);

/**
 * The request that fills or renews one cache key. `names` are the key and then its other names. `old` is what the cache
 * held for the call, and `generation` and `writes` are the store's counts at that lookup.
 */
export function createRefresh(
  store: ResponseStore,
  browserCache: BrowserCache,
  next: Layer,
  call: Call,
  names: string[],
  old: Entry | undefined,
  generation: number,
  writes: number,
): Work {
  const { request, settings } = call;
  /** How long to wait for an answer that is on its way: long if a `ttl` is likely to let it be reused. Without one, only a request of this page is waited for. */
  const patienceMs = settings.ttl ? 30_000 : 1000;
  const key = names[0]!;
  const waitsForOthers = takesEarlierAnswer(call);
  const maxBytes = Math.min(settings.maxEntryBytes, settings.maxCacheBytes);
  /** When the latest attempt left: in call order, among invalidations, and by the clock. */
  let sentOrder: number | undefined;
  let sentGeneration: number;
  let sentAt: number;
  /** When each failed attempt left, in call order. */
  const failures: number[] = [];
  let stage: 'waiting' | 'out' | 'given up' = 'waiting';
  function onEnded(hasFailed: boolean): void {
    if (hasFailed) failures.push(sentOrder!);
    stage = 'waiting';
  }
  let tellBrowserCache: ((response: Response) => void) | undefined;
  /** The answer's `Vary`, undefined until it has come, and its plan if it is to be stored. */
  let answerVary: string | null | undefined;
  let plan: EntryPlan | undefined;
  let onEnd!: () => void;
  const released = new Promise<void>((resolve) => {
    onEnd = resolve;
  });
  // After its scope was left, the answer may be another user's.
  const wasInvalidated = (): boolean => store.wasInvalidated(names, sentGeneration) || hasLeftScope(call);

  const isFresh = (head: Head | undefined, call: Call): boolean =>
    !!head && matchesVary(head, call.request) && usabilityOf(head, call) === 'fresh';

  /** A write that this client never saw may have come since the request left, so only freshness covers a later call. */
  function serves(other: Call): boolean | undefined {
    if (secondaryKey(answerVary, other.request) !== secondaryKey(answerVary, request)) return false;
    if (stage === 'given up' && other.settings.maxPause > settings.maxPause) return false;
    // A request that keeps failing has few retries left, and long waits between them.
    if (failures.length > 1 && other.id > failures[0]!) return false;
    if (!sentOrder || other.id < sentOrder) return true;
    if (!takesEarlierAnswer(other) || wasInvalidated()) return false;
    return answerVary === undefined ? undefined : isFresh(plan?.head, other);
  }

  async function findFresh(): Promise<Entry | undefined> {
    const entry = waitsForOthers ? await store.get(names) : undefined;
    return isFresh(entry, call) ? entry : undefined;
  }

  async function confirm(otherTabs: OtherTabs): Promise<Response | RequestInit> {
    // Alone, it would have heard of anything stored since its lookup.
    const mayBeStored = otherTabs !== 'none' || store.writes > writes;
    const fresh = mayBeStored ? await findFresh() : undefined;
    if (fresh) return responseFromEntry(fresh, request.url, 'cache');
    stage = 'out';
    sentOrder = nextCallId();
    sentGeneration = store.generation;
    sentAt = Date.now();
    if (store.wasInvalidated(names, generation)) old = undefined;
    if (!inBrowser) return conditionalOn(old, request);
    // The other tab's request may still be open, and Chromium's own cache would queue this one behind it.
    if (otherTabs === 'held-lock') return { cache: 'no-store' };
    // Chromium skips its preflight cache for 'no-cache', so it is used only where a copy may be in the way.
    const checksCopy = request.cache !== 'reload' && (!!old || browserCache.mayInterfere(key, call));
    tellBrowserCache = browserCache.onSent(key, call, checksCopy);
    return checksCopy ? { cache: 'no-cache' } : {};
  }

  /** A hit waits in no queue, even one that turns up after the call has joined it. */
  async function fetchUnlessStored(controller: AbortController): Promise<Response> {
    let found: Entry | undefined;
    const stopWatching = store.watch(key, async () => {
      const fresh = await findFresh();
      if (!fresh || sentOrder) return;
      found = fresh;
      controller.abort();
    });
    // Processes share no cache, so they have no answer to wait for. A lock is stored, so it must not show the URL.
    const lock =
      waitsForOthers && settings.ttl && !settings.store
        ? { key: sha256(key).slice(0, 32), patienceMs, released }
        : undefined;
    try {
      // A first caller without a signal never leaves, so its request needs none.
      const signal = call.signal && controller.signal;
      return await next({ ...call, signal, gate: { signal: controller.signal, lock, confirm, onEnded } });
    } catch (error) {
      if (found) return responseFromEntry(found, request.url, 'cache');
      stage = 'given up';
      throw error;
    } finally {
      stopWatching();
    }
  }

  async function storeBody(body: Entry['body']): Promise<void> {
    const entry = plan!.complete(body);
    const hasNewerEntry = (sendOrders.get(store.peek(key)!) ?? 0) > sentOrder!;
    if (!entry || entry.size > settings.maxCacheBytes || hasNewerEntry || wasInvalidated()) return;
    sendOrders.set(entry, sentOrder!);
    await store.set(entry, settings.maxCacheBytes, plan!.persist);
  }

  async function run(controller: AbortController): Promise<Fetched> {
    const answer = await fetchUnlessStored(controller);
    const info = responseInfo(answer);
    stage = info?.rateLimited ? 'given up' : 'out';
    if (info?.source !== 'network') return { response: answer };
    const response = completed(answer, old);
    tellBrowserCache?.(response);
    const keepsOld = info.rateLimited || (old && response.status >= 500);
    if (!keepsOld) {
      if (!isLeftToBrowser(call)) plan = planEntry(response, call, names, sentAt, maxBytes);
      if (plan && isOneUsers(call, response.headers)) plan = undefined;
      const replacesStored = old || request.cache === 'reload' || demandsValidation(request);
      if (!plan && replacesStored) store.drop([key]);
    }
    answerVary = response.headers.get('vary');
    return { response, keep: plan && { maxBytes, store: storeBody } };
  }

  const delays = (other: Call): boolean =>
    stage === 'waiting' && (priorityOf(other) - priorityOf(call) || settings.maxPause - other.settings.maxPause) > 0;

  return { run, serves, delays, onEnd, patienceMs };
}
