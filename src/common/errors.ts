/** An error that this library adds to those of fetch. */
export class CallError extends Error {
  /** Which call failed, with any secret in its URL hidden. A limiter's job has neither. */
  declare readonly method?: string;
  declare readonly url?: string;
}

/** The server ordered a wait longer than `maxPause`. */
export class RateLimitError extends CallError {
  override name = 'RateLimitError';
  /** When calls may go again, in epoch milliseconds. */
  declare readonly retryAt: number;

  constructor(waitMs: number) {
    super(`Rate limited for ${Math.ceil(waitMs / 1000)} s. Call again at retryAt, or raise maxPause.`);
    this.retryAt = Date.now() + waitMs;
  }
}

/** More calls were waiting than `maxQueue` allows. */
export class QueueFullError extends CallError {
  override name = 'QueueFullError';

  constructor(maxQueue: number) {
    super(`${maxQueue} calls are already waiting. Call again later, or raise maxQueue.`);
  }
}

/** The call was still in the queue after `maxWait`. */
export class QueueTimeoutError extends CallError {
  override name = 'QueueTimeoutError';

  constructor(maxWait: number) {
    super(`Still queued after ${maxWait} ms. Call again later, or raise maxWait.`);
  }
}

export const SCOPE_LEFT = 'Removed by a change of cacheScope. Call again if it is still needed.';

/** `clearQueue` removed the call, or it is a write whose user signed out while it waited. */
export class QueueClearedError extends CallError {
  override name = 'QueueClearedError';

  constructor(message = 'Removed by clearQueue(). Call again if it is still needed.') {
    super(message);
  }
}

/** An attempt took longer than `timeout`. */
export class TimeoutError extends CallError {
  override name = 'TimeoutError';

  constructor(timeout: number) {
    super(`No answer within ${timeout} ms. Call again, or raise timeout.`);
  }
}

/** Redis could not be reached, and the store was told not to limit locally. */
export class StoreError extends CallError {
  override name = 'StoreError';

  constructor(cause: unknown) {
    super('Redis is unavailable, so the shared limit is unknown. Call again later, or set whenDown to "local".', {
      cause,
    });
  }
}

export const scopeLeftError = (): Error => new QueueClearedError(SCOPE_LEFT);

/** As fetch's own, it is a `TypeError`. */
export const notCachedError = (): Error =>
  new TypeError('limited-fetch: nothing is cached for this only-if-cached request');
