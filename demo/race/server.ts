const LIMIT = 8;
const WINDOW_MS = 1000;
const LATENCY_MS = 220;

/** A fetch that answers for a server with a fixed window, which it announces in its headers. */
export function createRaceServer(): typeof fetch {
  let used = 0;
  let resetAt = 0;
  return async () => {
    const now = Date.now();
    if (now >= resetAt) {
      used = 0;
      resetAt = now + WINDOW_MS;
    }
    used++;
    const response = new Response(null, {
      status: used > LIMIT ? 429 : 200,
      headers: {
        'ratelimit-limit': String(LIMIT),
        'ratelimit-remaining': String(Math.max(0, LIMIT - used)),
        'ratelimit-reset': String(Math.ceil((resetAt - now) / 1000)),
      },
    });
    await new Promise((resolve) => setTimeout(resolve, LATENCY_MS));
    return response;
  };
}
