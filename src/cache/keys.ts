import type { Call } from '../call/call.js';
import { redact } from '../call/identity.js';
import { isTracing, significantHeaders } from '../call/ignored-headers.js';
import { rememberLast } from '../common/remember.js';
import { sha256 } from '../common/sha256.js';
import { splitList } from '../headers/values.js';
import { withoutFragment } from '../rules/request.js';
import type { Head } from './entry.js';

/** The start of every key for this URL. */
export const urlPrefix = (url: string): string => `${redact(withoutFragment(url))} `;

/** That start, from a key. */
export const prefixOf = (key: string): string => key.slice(0, key.lastIndexOf(' ') + 1);

/** Only for variants without headers, a scope or unknown fields, so that no credential is remembered. */
const hashPlain = rememberLast(sha256);

/** Covers every request header that is not ignored, because `Vary` is usually hidden from scripts. */
export function cacheKey({ request, settings, unknownFields }: Call, body?: Uint8Array, mode = request.mode): string {
  const scope = settings.cacheScope;
  // A scope tells users apart, so under one a credential that rotates may be ignored.
  const headers = significantHeaders(request, settings, !scope).filter(
    ([name]) => !/^(cache-control|pragma)$/.test(name),
  );
  const fields = [
    request.method,
    mode,
    request.credentials,
    request.redirect,
    request.integrity,
    scope,
    headers,
    body && sha256(body),
  ];
  // The default referrer adds nothing, so that the keys of released versions stay the same.
  if (request.referrer !== 'about:client' || request.referrerPolicy)
    fields.push(request.referrer, request.referrerPolicy);
  if (unknownFields) fields.push(unknownFields);
  return (
    urlPrefix(request.url) + (headers.length || scope || unknownFields ? sha256 : hashPlain)(JSON.stringify(fields))
  );
}

/** RFC 9111 §4.1: a hash of what `Vary` names and the key leaves out: the page's address, and tracing headers. */
export function secondaryKey(vary: string | null | undefined, request: Request): string | undefined {
  if (!vary) return;
  const values = splitList(vary.toLowerCase())
    .filter((name) => name === 'referer' || isTracing(name))
    .map((name) => request.headers.get(name) ?? (name === 'referer' && withoutFragment(`${globalThis.location}`)));
  return values.length ? sha256(JSON.stringify(values)) : undefined;
}

export const matchesVary = (head: Head, request: Request): boolean =>
  head.secondaryKey === secondaryKey(head.headers.find(([name]) => name === 'vary')?.[1], request);
