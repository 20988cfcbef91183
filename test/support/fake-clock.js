import { createLimitedFetch } from 'limited-fetch';
import { afterEach, beforeEach, vi } from 'vitest';

export const API = 'https://api.test';
export const START = Date.UTC(2026, 0, 15, 12);

let clients = 0;

export function useFakeClock() {
  beforeEach(() => void vi.useFakeTimers({ now: START }));
  afterEach(() => void vi.useRealTimers());
}

export const tick = (ms = 0) => vi.advanceTimersByTimeAsync(ms);
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const reply = (status = 200, headers = {}, body = null) => new Response(body, { status, headers });

/** A client over a stub transport, with the time and path of everything that it sends. */
export function stubClient(options = {}, answer = () => reply(), create = createLimitedFetch) {
  const origin = performance.now();
  const sent = [];
  const api = create({
    name: `stub-${++clients}`,
    ...options,
    fetch: async (request, init) => {
      sent.push({ at: performance.now() - origin, path: new URL(request.url).pathname, request, init });
      return answer(request, sent.length);
    },
  });
  let calls = 0;
  /** Makes calls to distinct URLs. Each promise gives the response or the error. */
  const call = (count = 1, init = {}, path = '/n') =>
    Array.from({ length: count }, () => api(`${API}${path}/${calls++}`, init).catch((error) => error));
  return { api, call, sent, times: () => sent.map(({ at }) => at) };
}
