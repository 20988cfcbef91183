/** A fixed window, announced in GitHub's headers. */
export function createQuota(limit: number, windowMs: number) {
  let used = 0;
  let reset = 0;
  return function spend(cost: number) {
    if (Date.now() >= reset * 1000) {
      used = 0;
      reset = Math.ceil((Date.now() + windowMs) / 1000);
    }
    const allowed = used < limit;
    if (allowed) used += cost;
    const headers = {
      'x-ratelimit-limit': String(limit),
      'x-ratelimit-remaining': String(limit - used),
      'x-ratelimit-used': String(used),
      'x-ratelimit-reset': String(reset),
      'x-ratelimit-resource': 'core',
    };
    return { allowed, headers };
  };
}
