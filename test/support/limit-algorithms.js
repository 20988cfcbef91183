// Each returns a function that counts one request and says { allowed, remaining, resetInMs }.

export function fixedWindow(limit, windowMs) {
  let endsAt = -Infinity;
  let used = 0;
  return (now) => {
    if (now >= endsAt) [endsAt, used] = [now + windowMs, 0];
    return { allowed: ++used <= limit, remaining: Math.max(0, limit - used), resetInMs: endsAt - now };
  };
}

export function rollingWindow(limit, windowMs) {
  let log = [];
  return (now) => {
    log = log.filter((at) => at + windowMs > now);
    const allowed = log.length < limit;
    if (allowed) log.push(now);
    return { allowed, remaining: limit - log.length, resetInMs: log[0] + windowMs - now };
  };
}

export function tokenBucket(limit, windowMs, size = limit) {
  const tokenMs = windowMs / limit;
  let tokens = size;
  let last;
  return (now) => {
    tokens = Math.min(size, tokens + (now - (last ?? now)) / tokenMs);
    last = now;
    const allowed = tokens >= 1;
    if (allowed) tokens--;
    return { allowed, remaining: Math.floor(tokens), resetInMs: (1 - (tokens % 1)) * tokenMs };
  };
}

export function quotaHeaders(limit, { allowed, remaining, resetInMs }) {
  const reset = `${Math.ceil(resetInMs / 1000)}`;
  const headers = { 'ratelimit-limit': `${limit}`, 'ratelimit-remaining': `${remaining}`, 'ratelimit-reset': reset };
  return allowed ? headers : { ...headers, 'retry-after': reset };
}
