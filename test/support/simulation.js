import { onTestFinished, vi } from 'vitest';
import { API, reply, sleep, stubClient } from './fake-clock.js';
import * as all from './limit-algorithms.js';

const { quotaHeaders, ...algorithms } = all;

/** Makes `Math.random`, and so the travel times and the client's jitter, follow a seed. */
export function seedRandom(seed) {
  const { random } = Math;
  let state = seed * 7919;
  Math.random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  onTestFinished(() => Object.assign(Math, { random }));
}

/** Runs the fake clock until the promise settles. */
export async function finish(promise) {
  let isDone = false;
  const result = promise.finally(() => {
    isDone = true;
  });
  for (let steps = 0; !isDone; steps++) {
    if (steps > 200_000) throw new Error('It never settled');
    await vi.advanceTimersToNextTimerAsync();
  }
  return result;
}

/** A client, and a server 10 to 50 ms away each way. `serve(request)` gives its response. */
export function distantServer(serve, options) {
  const travel = () => sleep(10 + Math.floor(Math.random() * 40));
  const arrivals = [];
  const { api } = stubClient(options, async (request) => {
    await travel();
    const response = await serve(request);
    arrivals.push({ at: Date.now(), status: response.status, path: new URL(request.url).pathname });
    await travel();
    return response;
  });
  const send = (path, init) => api(API + path, init).catch((error) => error);
  /** Makes calls, given as paths or as [path, init], at once or `oneByOne`. */
  async function run(calls, oneByOne = false) {
    const [startedAt, before] = [Date.now(), arrivals.length];
    const results = [];
    const start = async (call) => results.push(await send(...[call].flat()));
    const startAll = async () => {
      if (!oneByOne) await Promise.all(calls.map(start));
      else for (const call of calls) await start(call);
      return Date.now() - startedAt;
    };
    const tookMs = await finish(startAll());
    return {
      delivered: results.filter(({ ok }) => ok).length,
      refusals: arrivals.slice(before).filter(({ status }) => status >= 400).length,
      tookMs,
      results,
    };
  }
  return { api, send, run, arrivals };
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** How a server tells of its limit. */
export const signals = {
  announced: (limit, verdict) => reply(verdict.allowed ? 200 : 429, quotaHeaders(limit, verdict)),
  'Retry-After only': (limit, verdict) =>
    verdict.allowed ? reply() : reply(429, { 'retry-after': quotaHeaders(limit, verdict)['retry-after'] }),
  silent: (_, { allowed }) => reply(allowed ? 200 : 429),
  'bare 503': (_, { allowed }) => reply(allowed ? 200 : 503),
};

/** A function that counts a request against one limit, and answers it. */
export function limited(algorithm, signal, limit, windowMs) {
  const count = algorithms[algorithm](limit, windowMs);
  return () => signals[signal](limit, count(Date.now()));
}

/** The shortest time in which the limit lets this many calls through. */
export function floorMs(algorithm, limit, windowMs, calls) {
  const tokenMs = windowMs / limit;
  if (algorithm === 'evenSpacing') return (calls - 1) * tokenMs;
  if (/fading|weighted/.test(algorithm)) return windowMs + (calls - limit - 1) * tokenMs;
  return /Bucket/.test(algorithm) ? (calls - limit) * tokenMs : Math.floor((calls - 1) / limit) * windowMs;
}
