import { createLimitedFetch, responseInfo } from 'limited-fetch';

const clients = new Map();

function clientFor({ wraps, ...options }) {
  const wrapper = wraps && { fetch: (request, init) => fetch(request, init) };
  if (!clients.has(options.name)) clients.set(options.name, createLimitedFetch({ ...options, ...wrapper }));
  return clients.get(options.name);
}

/** Makes the plan's calls in turn, with the global `fetch` if it has no options, and says how each ended. */
export async function follow(plan) {
  const { options, url, inits = [{}] } = JSON.parse(plan);
  const results = [];
  for (const { hasSignal, hasFailingDispatcher, ...init } of inits) {
    if (hasSignal) init.signal = new AbortController().signal;
    if (hasFailingDispatcher) init.dispatcher = { dispatch: (_, handler) => handler.onError(new Error('No proxy')) };
    const response = await (options ? clientFor(options) : fetch)(url, init);
    results.push(`${response.status} ${await response.text()} ${responseInfo(response)?.source ?? ''}`.trim());
  }
  return results.join();
}
