import { PATIENCE_MS } from './server.js';

/** What a careful developer writes in an afternoon. It learns nothing, and never turns a call away by itself. */
export function createBaseline(fetch) {
  const RETRIES = 3;
  const pausedUntil = new Map();

  const sleep = (ms, signal) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      setTimeout(resolve, ms);
      signal?.addEventListener('abort', () => reject(signal.reason), { once: true });
    });

  /** How long the server says to wait, if it does. */
  function orderedMs({ headers }) {
    if (headers.has('retry-after')) return headers.get('retry-after') * 1000;
    const read = (name) => headers.get(`ratelimit-${name}`) ?? headers.get(`x-ratelimit-${name}`);
    if (read('remaining') !== '0') return 0;
    const resetMs = read('reset') * 1000;
    return resetMs > 1e12 ? resetMs - Date.now() : resetMs;
  }

  return async (url, init = {}) => {
    const { origin } = new URL(url);
    const { method = 'GET', signal } = init;
    const pauseMs = () => (pausedUntil.get(origin) ?? 0) - Date.now();
    for (let attempt = 0; ; attempt++) {
      // A pause that is too long to sit out is left for the server to enforce.
      while (pauseMs() > 0 && pauseMs() <= PATIENCE_MS) await sleep(pauseMs() + Math.random() * 250, signal);
      let response;
      let error;
      try {
        response = await fetch(url, init);
      } catch (thrown) {
        if (signal?.aborted || !navigator.onLine) throw thrown;
        error = thrown;
      }
      const waitMs = response ? orderedMs(response) : 0;
      if (waitMs > 0) pausedUntil.set(origin, Date.now() + waitMs);
      const mayPass = !response || [502, 503, 504].includes(response.status);
      const isWorthRetrying = response?.status === 429 || (mayPass && method !== 'POST');
      if (!isWorthRetrying || attempt === RETRIES || waitMs > PATIENCE_MS) {
        if (response) return response;
        throw error;
      }
      if (!(waitMs > 0)) await sleep(500 * 2 ** attempt * (1 + Math.random() / 2), signal);
    }
  };
}
