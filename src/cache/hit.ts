import { responseFromBytes } from '../call/build-response.js';
import { withInfo } from '../call/response-info.js';
import { withoutFragment } from '../rules/request.js';
import type { Entry } from './entry.js';
import { residentMs } from './freshness.js';

export function responseFromEntry(
  entry: Entry,
  requestUrl: string,
  source: 'cache' | 'stale',
  signal?: AbortSignal,
): Response {
  const ageMs = residentMs(entry);
  // RFC 9111 §5.1
  const age = String(Math.floor((entry.initialAgeMs + ageMs) / 1000));
  const headers: Entry['headers'] = [...entry.headers.filter(([name]) => name !== 'age'), ['age', age]];
  const head = { ...entry, headers, url: withoutFragment(requestUrl), redirected: false };
  return withInfo(responseFromBytes(head, entry.body, signal), { source, ageMs });
}
