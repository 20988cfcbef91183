// The URLs that a client's members take.
import { createRequest } from '../call/call.js';
import { rejectOption } from '../common/options.js';

const EXPECTED = 'a URL such as "https://api.example.com"';

/** Without its scheme, a host would be read as a scheme or as a path of this page, and the call would miss. */
const HOST_AND_PORT = /^[\w.-]+:\d+([/?]|$)/;
const HOST = /^(localhost|[\w-]+(\.[\w-]+)+)([/?]|$)/;

export function checkUrl<T>(url: T, member: string): T {
  const isUsable =
    typeof url === 'string' ? !HOST_AND_PORT.test(url) : !!url && ('href' in Object(url) || url instanceof Request);
  return isUsable ? url : rejectOption(member, EXPECTED, url);
}

/** Resolves a relative URL as fetch would. */
export const absolute = (url: string | URL | Request, member: string): string =>
  (url instanceof Request ? url : createRequest(checkUrl(url, member))).url;

/** Undefined stands for every origin. */
export function originOf(url: string | URL | undefined, member: string): string | undefined {
  if (url === undefined) return;
  const origin = !HOST.test(`${url}`) && new URL(absolute(url, member)).origin;
  return origin && /^https?:/.test(origin) ? origin : rejectOption(member, EXPECTED, `${url}`);
}
