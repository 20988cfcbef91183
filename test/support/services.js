// Models of how services count, each a function from a request to its response.
import { reply } from './fake-clock.js';
import { fixedWindow } from './limit-algorithms.js';

/** Gives each key a handler of its own. */
export function perKey(keyOf, create) {
  const handlers = new Map();
  return (request) => {
    const key = keyOf(request);
    if (!handlers.has(key)) handlers.set(key, create(key));
    return handlers.get(key)(request);
  };
}

function counting(limit, windowMs, headersOf, refusal = 429) {
  const count = fixedWindow(limit, windowMs);
  return (request) => {
    const verdict = count(Date.now());
    return reply(verdict.allowed ? 200 : refusal, headersOf(verdict, request));
  };
}

const wholeSeconds = (ms) => `${Math.ceil(ms / 1000)}`;

/** The IETF draft. `policyOf(request)` gives the policy's name and its partition key, if any. */
export const policies = (policyOf, limit, windowMs) =>
  perKey(
    (request) => `${policyOf(request)}`,
    () =>
      counting(limit, windowMs, ({ remaining, resetInMs }, request) => {
        const [name, key] = policyOf(request);
        const partition = key ? `;pk=:${btoa(key)}:` : '';
        return {
          ratelimit: `"${name}";r=${remaining};t=${wholeSeconds(resetInMs)}${partition}`,
          'ratelimit-policy': `"${name}";q=${limit};w=${windowMs / 1000}${partition}`,
        };
      }),
  );

/** Two resources under /repos, each by the hour. */
export const gitHub = (limit) =>
  perKey(
    ({ url }) => (url.endsWith('/snapshots') ? 'dependency_snapshots' : 'core'),
    (resource) =>
      counting(
        limit,
        3_600_000,
        ({ remaining, resetInMs }) => ({
          'x-ratelimit-limit': `${limit}`,
          'x-ratelimit-remaining': `${remaining}`,
          'x-ratelimit-reset': wholeSeconds(Date.now() + resetInMs),
          'x-ratelimit-resource': resource,
        }),
        403,
      ),
  );

/** 5 in 5 s for each method and channel. The bucket's name leaves the channel out. */
export const discord = () =>
  perKey(
    ({ method, url }) => method + new URL(url).pathname,
    () =>
      counting(5, 5000, ({ allowed, remaining, resetInMs }, { method }) => ({
        'x-ratelimit-limit': '5',
        'x-ratelimit-remaining': `${remaining}`,
        'x-ratelimit-reset': `${(Date.now() + resetInMs) / 1000}`,
        'x-ratelimit-reset-after': `${resetInMs / 1000}`,
        'x-ratelimit-bucket': `messages-${method}`,
        ...(!allowed && { 'retry-after': wholeSeconds(resetInMs), 'x-ratelimit-scope': 'user' }),
      })),
  );
