import { redact } from '../call/identity.js';
import { rememberLast } from '../common/remember.js';
import { sha256 } from '../common/sha256.js';

export const withoutFragment = (url: string): string => url.split('#', 1)[0]!;

/** The start of every key for this URL. */
export const urlPrefix = (url: string): string => `${redact(withoutFragment(url))} `;

/** That start, from a key. */
export const prefixOf = (key: string): string => key.slice(0, key.lastIndexOf(' ') + 1);

/** Only for variants without headers or a scope, so that no credential is remembered. */
const hashPlain = rememberLast(sha256);

/** Covers every request header, because `Vary` is usually hidden from scripts. */
export function cacheKey(request: Request, scope: string, body?: Uint8Array): string {
  const { url, method, mode, credentials, redirect, integrity } = request;
  const headers = [...request.headers].filter(([name]) => !/^(cache-control|pragma)$/i.test(name));
  const variant = [method, mode, credentials, redirect, integrity, scope, headers, body && sha256(body)];
  return urlPrefix(url) + (headers.length || scope ? sha256 : hashPlain)(JSON.stringify(variant));
}
