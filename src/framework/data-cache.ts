import type { Call, Layer } from '../call/call.js';
import { withInfo } from '../call/response-info.js';
import { send } from '../call/transport.js';
import { isolatesVisitors } from '../call/visitor.js';
import { abortable } from '../common/abort.js';
import { withDeadline } from '../common/deadline.js';
import { dateIn } from '../headers/dates.js';
import { isWrite } from '../rules/request.js';
import {
  abortedSignal,
  cachesByDefault,
  type NextFetch,
  type NextInit,
  PAST_MEMO,
  type Work,
  type WorkStorage,
} from './next-fetch.js';

/** How long a call waits for an identical one to fill the cache, which may hang. */
const PATIENCE_MS = 5000;

export interface Context {
  nextFetch: NextFetch;
  storage: WorkStorage;
  work: Work;
}

/** The same only for calls that Next.js takes for the same, if they have no body. */
export function keyOf({ request }: Call): string {
  const { url, method, headers, mode, redirect, credentials, referrer, referrerPolicy, integrity } = request;
  return JSON.stringify([url, method, [...headers], mode, redirect, credentials, referrer, referrerPolicy, integrity]);
}

export function asHit(response: Response): Response {
  const now = Date.now();
  const ageMs = Math.max(0, now - dateIn(response.headers, 'date', now));
  return withInfo(response, { source: 'cache', ageMs });
}

function asksForCache({ request, init }: Call, work: Work): boolean {
  const { revalidate } = (init as NextInit).next ?? {};
  if (revalidate !== undefined) return revalidate !== 0;
  const optsOut = request.cache === 'no-store' || request.cache === 'no-cache';
  if (optsOut) return work.fetchCache === 'force-cache';
  return request.cache === 'force-cache' || cachesByDefault(work);
}

/**
 * Has Next.js answer without the network, or gives undefined if it cannot. During a prerender it may instead never
 * answer, or throw, to leave the call for the visit.
 */
async function ask(call: Call, next: Layer): Promise<Response | undefined> {
  const signal = abortedSignal();
  const asking = send(call, { ...(call.request.body ? {} : PAST_MEMO), signal });
  try {
    const response = await abortable(asking, call.signal);
    if (response.status === 200) return asHit(response);
  } catch (error) {
    if (!call.signal?.aborted && (error as Error | undefined)?.name === 'AbortError') return;
    if (!(error instanceof TypeError)) throw error;
  }
  // Next.js drops the signal to refresh an expired answer. That has failed, and stands as the first attempt.
  let attempts = 0;
  return next({ ...call, transport: (...args) => (attempts++ ? call.transport!(...args) : asking) });
}

/**
 * With `cacheComponents`, a prerender goes on only while Next.js has a read of its cache under way, so it would end
 * while a call waits. This starts a read whose key, the body, is not complete until the returned function is called.
 */
function holdPrerender({ nextFetch, storage, work }: Context): () => void {
  // Past the floor: this runs only on a server.
  const { readable, writable } = new TransformStream();
  const init = {
    method: 'POST',
    body: readable,
    duplex: 'half',
    cache: 'force-cache',
    signal: abortedSignal(),
  } as const;
  storage.run(work, () => nextFetch('data:,limited-fetch-wait', init)).catch(() => {});
  return () => void writable.close().catch(() => {});
}

/** Next.js stores an answer after it has handed it over. */
function storingBy({ pendingRevalidates = {} }: Work): Promise<unknown> {
  return Promise.allSettled(
    Object.entries(pendingRevalidates).map(([name, each]) => name.startsWith('cache-set') && each),
  );
}

/** Asks the data cache before the queue. Its hits cost nothing, and their headers are old but have no `Age`. */
export function withDataCache(next: Layer): (call: Call, context: Context) => Promise<Response> {
  /** The calls that have missed, until their answers are in the cache. */
  const filling = new Map<string, Promise<unknown>>();

  function fill(call: Call, key: string, work: Work): Promise<Response> {
    const answer = next(call);
    const forget = (): boolean => filling.delete(key);
    filling.set(key, answer.then(() => storingBy(work)).then(forget, forget));
    return answer;
  }

  async function follow(call: Call, earlier: Promise<unknown>): Promise<Response> {
    const waiting = withDeadline(Math.min(call.settings.maxWait, PATIENCE_MS), () => earlier).catch(() => {});
    await abortable(waiting, call.signal);
    return (await ask(call, next)) ?? next(call);
  }

  return async (call, context) => {
    const { work } = context;
    const isCached = asksForCache(call, work);
    const mayBePrerender = work.isBuildTimePrerendering || work.cacheComponentsEnabled;
    // A plain write goes straight on, so that it keeps its place among the others.
    if (!call.replayable || !(isCached || (mayBePrerender && !isWrite(call.request)))) return next(call);
    const key = keyOf(call);
    // It may end while the cache is being asked.
    const fillingBefore = filling.get(key);
    const answer = await ask(call, next);
    if (answer || !isCached) return answer ?? next(call);

    const release = work.cacheComponentsEnabled ? holdPrerender(context) : undefined;
    // In workerd, one visitor cannot wait for another's promise.
    if (call.request.method !== 'GET' || isolatesVisitors) return next(call).finally(release);
    const earlier = filling.get(key) ?? fillingBefore;
    return (earlier ? follow(call, earlier) : fill(call, key, work)).finally(release);
  };
}
