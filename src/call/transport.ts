import { keepSignal } from '../common/any-signal.js';
import type { Call } from './call.js';

export async function send(call: Call, fields?: RequestInit): Promise<Response> {
  const { request, init, signal, replayable, transport } = call;
  const hasBody = request.method !== 'GET' && request.method !== 'HEAD';
  const sent = { ...init, signal: signal ?? null, ...fields };
  return keepSignal(await transport!(call, hasBody && replayable ? request.clone() : request, sent), sent.signal);
}
