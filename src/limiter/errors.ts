/** The job came after `close()`. */
export class LimiterClosedError extends Error {
  override name = 'LimiterClosedError';

  constructor() {
    super('The limiter is closed and takes no new jobs.');
  }
}
