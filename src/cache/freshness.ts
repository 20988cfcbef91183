import type { Call } from '../call/call.js';
import type { Overrides } from '../call/options.js';
import { pageId } from '../common/page.js';
import { deltaMs, directivesOf, serverLifetime } from '../headers/cache-control.js';
import { dateIn } from '../headers/dates.js';
import { splitList } from '../headers/values.js';
import { isCoveredByTtl } from '../rules/storable.js';
import type { Head } from './entry.js';

interface Lifetimes {
  freshMs: number;
  /** How long past `freshMs` it may serve during a refresh, and during a failure. */
  staleWhileRevalidate: number;
  staleIfError: number;
  mayServeStale: boolean;
}

/** RFC 9111 §4.2.3 */
export function initialAge(headers: Headers, sentAt: number, receivedAt: number): number {
  const apparentAge = receivedAt - dateIn(headers, 'date', receivedAt);
  const ageValue = deltaMs(splitList(headers.get('age') ?? '')[0]) ?? 0;
  return Math.max(0, apparentAge, ageValue + receivedAt - sentAt);
}

/** A `ttl` counts from arrival, whatever `Date` and `Age` say. */
export const usesTtl = (status: number, overrides: Overrides): boolean =>
  overrides.ttl !== undefined && isCoveredByTtl(status);

/** Time since arrival. An entry from the future was stored before the clock was set back, and is not trusted. */
export function residentMs(head: Head): number {
  const byWall = Date.now() - head.receivedAt;
  if (head.page === pageId) return Math.max(byWall, Math.floor(performance.now() - head.monotonic));
  return byWall < 0 ? Number.MAX_SAFE_INTEGER : byWall;
}

/** The lifetimes of a response, counted from its arrival. */
export function lifetimesOf(
  head: Pick<Head, 'status' | 'receivedAt' | 'initialAgeMs'>,
  headers: Headers,
  overrides: Overrides,
): Lifetimes {
  const directives = directivesOf(headers);
  const byTtl = usesTtl(head.status, overrides);
  // Scripts cannot see a cookie change.
  const serverDecides = !directives.has('no-store') && !/\bcookie\b/i.test(headers.get('vary') ?? '');
  const serverMs = serverDecides
    ? serverLifetime(head.status, headers, head.receivedAt, overrides.heuristicFreshness)
    : 0;
  // RFC 9111 §4.2.4 and §5.2.2.2
  const mayServeStale =
    byTtl || (serverDecides && head.status < 400 && !directives.has('must-revalidate') && !directives.has('no-cache'));
  // RFC 5861
  const staleMs = (override: number | undefined, directive: string): number =>
    mayServeStale ? (override ?? deltaMs(directives.get(directive)) ?? 0) : 0;
  return {
    freshMs: byTtl ? overrides.ttl! : serverMs && serverMs - head.initialAgeMs,
    staleWhileRevalidate: staleMs(overrides.staleWhileRevalidate, 'stale-while-revalidate'),
    staleIfError: staleMs(overrides.staleIfError, 'stale-if-error'),
    mayServeStale,
  };
}

/** RFC 9111 §5.2.1.1, §5.2.1.4 and §5.4: the request takes no answer of this age unless the server confirms it. */
export function demandsValidation(request: Request, ageMs = 0): boolean {
  const asked = directivesOf(request.headers);
  return (
    request.cache === 'no-cache' ||
    asked.has('no-cache') ||
    (!asked.size && request.headers.get('pragma') === 'no-cache') ||
    ageMs >= (deltaMs(asked.get('max-age')) ?? Infinity)
  );
}

type Usability = 'fresh' | 'stale' | 'stale-while-revalidate' | 'stale-if-error' | 'expired';

/** What an entry is good for now, given the request's own directives (RFC 9111 §5.2.1). */
export function usabilityOf(entry: Head, { request, settings }: Call): Usability {
  const { freshMs, staleWhileRevalidate, staleIfError, mayServeStale } = lifetimesOf(
    entry,
    new Headers(entry.headers),
    settings,
  );
  const asked = directivesOf(request.headers);
  const resident = residentMs(entry);
  const overdueMs = resident - freshMs;
  if (demandsValidation(request, resident + entry.initialAgeMs)) return 'expired';
  if (overdueMs + (deltaMs(asked.get('min-fresh')) ?? 0) < 0) return 'fresh';
  const takesAny = request.cache === 'force-cache' || request.cache === 'only-if-cached';
  const maxStaleMs = asked.has('max-stale') && mayServeStale ? (deltaMs(asked.get('max-stale')) ?? Infinity) : 0;
  if (takesAny || (overdueMs >= 0 && overdueMs < maxStaleMs)) return 'stale';
  if (overdueMs >= 0 && overdueMs < staleWhileRevalidate) return 'stale-while-revalidate';
  return overdueMs < staleIfError ? 'stale-if-error' : 'expired';
}
