// The URLs that a client's members take.
import { createRequest } from '../call/call.js';
import { attempt } from '../common/attempt.js';
import { rejectOption } from '../common/options.js';

const EXPECTED = 'a URL such as "https://api.example.com"';

/** Resolves a relative URL as fetch would. Fetch's own error is not passed on, as it repeats the whole URL. */
export function absolute(url: string | URL | Request, member: string): string {
  if (url instanceof Request) return url.url;
  // Without its scheme, a host would be read as a scheme, and the call would miss.
  const hostAndPort = /^[\w.-]+:\d+([/?]|$)/;
  const isUsable = typeof url === 'string' ? !hostAndPort.test(url) : url?.href;
  return (isUsable && attempt(() => createRequest(url).url)) || rejectOption(member, EXPECTED, url);
}

/** Undefined stands for every origin. */
export function originOf(url: string | URL | undefined, member: string): string | undefined {
  if (url === undefined) return;
  const { origin, protocol } = new URL(absolute(url, member));
  const isKnownScheme = ['http:', 'https:', globalThis.location?.protocol].includes(protocol);
  // Without its scheme, a host would be read as a path of this page.
  const isBareHost = /^(localhost|[\w-]+(\.[\w-]+)+)([/?]|$)/.test(`${url}`);
  return isKnownScheme && !isBareHost ? origin : rejectOption(member, EXPECTED, `${url}`);
}
