// What is used of Next.js's insides. Its `fetch` is: the data cache, then a memo for one render, then the real `fetch`.

/** What Next.js knows about the page or route that it is working on. */
export interface Work {
  /** The route's own directions for the data cache. */
  fetchCache?: string;
  cacheComponentsEnabled?: boolean;
  isBuildTimePrerendering?: boolean;
  isDraftMode?: boolean;
  pendingRevalidates?: Record<string, Promise<unknown>>;
  /** Only Next.js 14 has this field and the two below. */
  urlPathname?: string;
  /** For how long it caches a call that gives no directions. It falls to 0 when the page reads cookies or headers. */
  revalidate?: number | false;
  isUnstableNoStore?: boolean;
}

/** An `AsyncLocalStorage`. */
export interface WorkStorage {
  getStore(): Work | undefined;
  run<T>(work: Work | undefined, action: () => T): T;
}

export type NextFetch = typeof fetch & {
  __nextGetStaticStore?(): WorkStorage;
  /** The memo, without the data cache. */
  _nextOriginalFetch?: typeof fetch;
};

export interface NextInit extends RequestInit {
  /** Next.js adds `fetchType` to what it passes down. */
  next?: { revalidate?: number | false; fetchType?: string };
}

export const isNextFetch = (candidate: unknown): candidate is NextFetch => '__nextPatched' in Object(candidate);

/** True also where a wrapper has since been put over its `fetch`. */
export const isNextServer = (): boolean => Symbol.for('next-patch') in globalThis;

/** Whether it would now cache a call that gives no directions, even a write. */
export function cachesByDefault({ fetchCache, urlPathname, revalidate, isUnstableNoStore }: Work): boolean {
  if (fetchCache?.endsWith('-cache')) return true;
  if (fetchCache?.endsWith('-no-store')) return false;
  const isVersion14 = urlPathname !== undefined;
  return isVersion14 && revalidate !== 0 && !isUnstableNoStore;
}

/** The memo ignores a signal that comes with a `Request`, but it passes over `keepalive`, which a server ignores. */
export const PAST_MEMO: RequestInit = { keepalive: true };

/** A request with this signal may be answered from a cache, but never reaches the network. */
export function abortedSignal(reason?: unknown): AbortSignal {
  const controller = new AbortController();
  controller.abort(reason);
  return controller.signal;
}
