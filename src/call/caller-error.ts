import { CallError } from '../common/errors.js';
import { withoutSecrets } from '../common/secrets.js';
import type { BasicCall } from '../rules/call.js';

/**
 * Our errors are made in a timer or in another call's turn, and may reach several callers. Each caller gets one of its
 * own. It is made in the caller's chain of `await`s, so it has the caller's frames, and a success records no stack.
 */
export function errorForCaller(error: unknown, { request, signal }: BasicCall): unknown {
  if (!(error instanceof CallError) || error.url || error === signal?.reason) return error;
  const { method } = request;
  const url = withoutSecrets(request.url);
  const options = 'cause' in error ? { cause: error.cause } : undefined;
  const own: Error = Reflect.construct(Error, [`${method} ${url}: ${error.message}`, options], error.constructor);
  Object.assign(own, error, { method, url });
  // V8 wrote the stack's first line before the error had its name.
  (Error as { captureStackTrace?(error: Error, above: unknown): void }).captureStackTrace?.(own, errorForCaller);
  return own;
}
