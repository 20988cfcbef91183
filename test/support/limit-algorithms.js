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

export function alignedWindow(limit, windowMs) {
  let [index, used] = [0, 0];
  return (now) => {
    if (Math.floor(now / windowMs) !== index) [index, used] = [Math.floor(now / windowMs), 0];
    return { allowed: ++used <= limit, remaining: Math.max(0, limit - used), resetInMs: (index + 1) * windowMs - now };
  };
}

/** As Anthropic's: the reset is when the bucket will be full. */
export function fullAtBucket(limit, windowMs) {
  const tokenMs = windowMs / limit;
  let fullAt = 0;
  return (now) => {
    fullAt = Math.max(fullAt, now);
    const allowed = fullAt + tokenMs - now <= windowMs + 1e-6;
    if (allowed) fullAt += tokenMs;
    const remaining = Math.floor(limit - (fullAt - now) / tokenMs + 1e-6);
    return { allowed, remaining, resetInMs: fullAt - now, retryInMs: fullAt + tokenMs - windowMs - now };
  };
}

/** As NestJS's: calls leave the window one by one, but the reset is a fixed window's, and a refusal blocks for one. */
export function blockingSlidingWindow(limit, windowMs) {
  let [log, endsAt, blockedUntil] = [[], -Infinity, -Infinity];
  return (now) => {
    log = log.filter((at) => at + windowMs > now);
    if (now >= endsAt) endsAt = now + windowMs;
    if (now >= blockedUntil && log.length >= limit) blockedUntil = now + windowMs;
    if (now < blockedUntil) return { allowed: false, remaining: 0, resetInMs: blockedUntil - now };
    return { allowed: true, remaining: limit - log.push(now), resetInMs: endsAt - now };
  };
}

/** As HAProxy's: refused calls count too, and the last period fades out over the next. */
export function fadingWindow(limit, windowMs) {
  let [startedAt, current, previous] = [-Infinity, 0, 0];
  return (now) => {
    if (now >= startedAt + 2 * windowMs) [startedAt, current, previous] = [now, 0, 0];
    if (now >= startedAt + windowMs) [startedAt, current, previous] = [startedAt + windowMs, 0, current];
    const rate = ++current + Math.floor(previous * (1 - (now - startedAt) / windowMs));
    return { allowed: rate <= limit, remaining: Math.max(0, limit - rate), resetInMs: startedAt + windowMs - now };
  };
}

/** As Upstash's sliding window: the same, but on the clock's own windows, and refused calls do not count. */
export function weightedWindow(limit, windowMs) {
  const counts = {};
  return (now) => {
    const index = Math.floor(now / windowMs);
    const resetInMs = windowMs - (now % windowMs);
    const used = (counts[index] ?? 0) + Math.floor(((counts[index - 1] ?? 0) * resetInMs) / windowMs);
    if (used < limit) counts[index] = (counts[index] ?? 0) + 1;
    return { allowed: used < limit, remaining: Math.max(0, limit - used - 1), resetInMs };
  };
}

/** As nginx's with no burst. */
export const evenSpacing = (limit, windowMs) => tokenBucket(limit, windowMs, 1);

export function quotaHeaders(limit, { allowed, remaining, resetInMs, retryInMs = resetInMs }) {
  const reset = `${Math.ceil(resetInMs / 1000)}`;
  const headers = { 'ratelimit-limit': `${limit}`, 'ratelimit-remaining': `${remaining}`, 'ratelimit-reset': reset };
  return allowed ? headers : { ...headers, 'retry-after': `${Math.ceil(retryInMs / 1000)}` };
}
