/** The server ordered a wait longer than `maxPause`. */
export class RateLimitError extends Error {
  override name = 'RateLimitError';
  /** When calls may go again, in epoch milliseconds. */
  readonly retryAt: number;

  constructor(waitMs: number) {
    super(`Rate limited for ${Math.ceil(waitMs / 1000)} s. Call again at retryAt, or raise maxPause.`);
    this.retryAt = Date.now() + waitMs;
  }
}

/** More calls were waiting than `maxQueue` allows. */
export class QueueFullError extends Error {
  override name = 'QueueFullError';

  constructor(maxQueue: number) {
    super(`${maxQueue} calls are already waiting. Call again later, or raise maxQueue.`);
  }
}

/** The call was still in the queue after `maxWait`. */
export class QueueTimeoutError extends Error {
  override name = 'QueueTimeoutError';

  constructor(maxWait: number) {
    super(`Still queued after ${maxWait} ms. Call again later, or raise maxWait.`);
  }
}

/** `clearQueue` removed the call, or it is a write whose user signed out while it waited. */
export class QueueClearedError extends Error {
  override name = 'QueueClearedError';

  constructor(remover = 'clearQueue()') {
    super(`Removed by ${remover}. Call again if it is still needed.`);
  }
}

/** An attempt took longer than `timeout`. */
export class TimeoutError extends Error {
  override name = 'TimeoutError';

  constructor(timeout: number) {
    super(`No answer within ${timeout} ms. Call again, or raise timeout.`);
  }
}

/** Redis could not be reached, and the store was told not to limit locally. */
export class StoreError extends Error {
  override name = 'StoreError';

  constructor(cause: unknown) {
    super('Redis is unavailable, so the shared limit is unknown. Call again later, or set whenDown to "local".', {
      cause,
    });
  }
}

export const scopeLeftError = (): Error => new QueueClearedError('a change of cacheScope');
