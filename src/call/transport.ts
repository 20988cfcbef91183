import { keepSignal } from '../common/any-signal.js';
import { attempt } from '../common/attempt.js';
import { rememberLast } from '../common/remember.js';
import { requestToSend } from '../rules/body.js';
import type { Call } from './call.js';

/** A mistake in the program, usually in a mock, and so neither a network error nor worth a retry. */
export class NoResponseError extends TypeError {}

/** Node's fetch may refuse jsdom's signals. The call is then only raced against its signal. */
const takesSignals = /* @__PURE__ */ rememberLast((Class: typeof Request) =>
  attempt(() => new Class('data:,', { signal: new AbortController().signal })),
);

export async function send(call: Call, fields?: RequestInit): Promise<Response> {
  const { init, signal, transport } = call;
  const sent = { ...init, signal: signal ?? null, ...fields };
  if (sent.signal && !takesSignals(Request)) sent.signal = null;
  const response = await transport!(call, requestToSend(call), sent);
  // Told by its shape, because other realms and polyfills have classes of their own.
  if ((response as Partial<Response> | undefined)?.clone && (response.headers as Partial<Headers> | undefined)?.entries)
    return keepSignal(response, sent.signal);
  throw new NoResponseError(
    'limited-fetch: fetch gave no Response. Mock it with new Response(), or call passThrough() of limited-fetch/testing.',
  );
}
