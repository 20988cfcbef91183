import type { Outcome, Result } from './outcome.js';
import { retryAdvice } from './outcome.js';
import { isIdempotent, isRedirectedWrite } from './request.js';

export const DEFAULT_RETRIES = 3;
const FIRST_BACKOFF_MS = 500;
const LONGEST_BACKOFF_MS = 30_000;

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

export const backoffMs = (retry: number): number =>
  Math.round(Math.min(FIRST_BACKOFF_MS * 2 ** (retry - 1), LONGEST_BACKOFF_MS) * (1 + Math.random() / 2));
