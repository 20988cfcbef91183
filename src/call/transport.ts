import { keepSignal } from '../common/any-signal.js';
import type { Call } from './call.js';

type Transport = (call: Call, fields?: RequestInit) => Promise<Response>;

/** Requests on their way to the global `fetch`, which may turn out to be a client. */
const outgoing = new WeakSet<object>();

export const isOutgoing = (input: unknown): boolean => outgoing.has(input as object);

export const send: Transport = async ({ request, init, signal, settings, replayable }, fields) => {
  const hasBody = request.method !== 'GET' && request.method !== 'HEAD';
  const attempt = hasBody && replayable ? request.clone() : request;
  if (!settings.fetch) outgoing.add(attempt);
  // Called detached, because native fetch throws when it is another object's method.
  const transport = settings.fetch ?? fetch;
  const sent = { ...init, signal: signal ?? null, ...fields };
  return keepSignal(await transport(attempt, sent), sent.signal);
};
