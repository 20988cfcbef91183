import type { Outcome, Result } from './outcome.js';
import { retryAdvice } from './outcome.js';
import { isIdempotent, isRedirectedWrite } from './request.js';

export const DEFAULT_RETRIES = 3;

/** Whether another attempt could end better, and could not do a write twice. */
export function isSafeToRetry(request: Request, { response, outcome }: Result): boolean {
  if (isRedirectedWrite(request, response)) return false;
  const advice = response && retryAdvice(response);
  // A refused request was not acted on, so any method may go again.
  return advice ?? (outcome.kind === 'refused' || (outcome.kind === 'failed' && isIdempotent(request)));
}

/** How long the server has said to wait, if it has. */
export const namedWaitMs = ({ retryAfterMs, readings = [] }: Outcome): number | undefined =>
  retryAfterMs ?? readings.find((reading) => !reading.remaining && reading.resetInMs)?.resetInMs;

/** From half a second, doubling up to 30 s, and up to half again at random. */
export const backoffMs = (retry: number): number =>
  Math.round(Math.min(250 * 2 ** retry, 30_000) * (1 + Math.random() / 2));
