import type { Call } from '../call/call.js';
import { isIdempotent, isRedirectedWrite } from '../call/request.js';
import { NoResponseError } from '../call/transport.js';
import { abortable } from '../common/abort.js';
import type { Outcome } from '../learned/outcome.js';
import type { Result } from './exchange.js';
import { retryAdvice } from './outcome.js';

export const DEFAULT_RETRIES = 3;
const FIRST_BACKOFF_MS = 500;
const LONGEST_BACKOFF_MS = 30_000;

export async function isWorthRetrying(call: Call, result: Result, attempt: number): Promise<boolean> {
  const { request, settings, signal } = call;
  const { response, error, outcome } = result;
  const refused = outcome.kind === 'refused';
  if (response ? response.status < 400 && !refused : error instanceof NoResponseError) return false;
  const failure = { request, attempt, ...(response ? { response } : { error }) };
  const verdict = await abortable(Promise.resolve(settings.shouldRetry?.(failure)), signal);
  const mayPass = outcome.kind === 'failed';
  if (isRedirectedWrite(request, response)) return !!verdict;
  // A refused request was not acted on, so any method may go again.
  return verdict ?? (response && retryAdvice(response)) ?? (refused || (mayPass && isIdempotent(request)));
}

/** Whether the server has said how long to wait. */
export const namesWait = ({ retryAfterMs, readings = [] }: Outcome): boolean =>
  retryAfterMs !== undefined || readings.some((reading) => !reading.remaining && reading.resetInMs);

export const backoffMs = (retry: number): number =>
  Math.round(Math.min(FIRST_BACKOFF_MS * 2 ** (retry - 1), LONGEST_BACKOFF_MS) * (1 + Math.random() / 2));
