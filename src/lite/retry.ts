// Sends a call in its turn, and again if that is surely safe.
import { discard } from '../call/build-response.js';
import { isIdempotent, isRedirectedWrite } from '../call/request.js';
import { isFailure } from '../headers/readings.js';
import { backoffMs, DEFAULT_RETRIES } from '../throttle/retry-rules.js';
import type { Call } from './call.js';
import { learn, patientUntil, type Verdict } from './limits.js';
import type { Queue } from './queue.js';
import { sleep } from './wait.js';
import type { Write } from './write-order.js';

/** A segment with a digit in it is taken for an id, so `/users/7` and `/users/8` are one route. */
const ID = /[^/]*\d[^/]*/g;
/** A call that leaves this soon has not waited: fetch would have sent it with the same cookies. */
const PROMPT_MS = 50;
const RETRIES_UNDER_LIMIT = 9;
/** A write that gets no answer keeps later ones back no longer than this. */
const PATIENCE_MS = 10_000;

export async function sendWithRetries(
  call: Call,
  queue: Queue,
  send: (call: Call) => Promise<Response>,
  write?: Write,
): Promise<Response> {
  const { request, settings } = call;
  const route = queue.limitNamed(call, request.method + call.url.pathname.replace(ID, ''));
  let response: Response | undefined;
  let error: unknown;
  for (let retries = 0; ; retries++) {
    const flight = await queue.join(call, route);
    const hasWaited = retries || flight.leftAt > call.madeAt + PROMPT_MS;
    if (write && hasWaited && (call.hasLeftScope() || (retries && write.isOvertaken))) {
      queue.leave(flight);
      error ??= new Error('limited-fetch: cacheScope changed before it was sent');
      break;
    }
    discard(response);
    response = undefined;
    let verdict: Verdict = {};
    const timer = write && setTimeout(write.release, PATIENCE_MS);
    try {
      response = await send(call);
      verdict = learn(route, response, flight.leftAt, (name) => queue.limitNamed(call, name));
    } catch (thrown) {
      error = thrown;
    }
    clearTimeout(timer);
    queue.leave(flight);

    const mayPass = response
      ? isFailure(response.status)
      : error instanceof TypeError && globalThis.navigator?.onLine !== false;
    // A refused request was not acted on, so any method may go again.
    const isSafe = !isRedirectedWrite(request, response) && (verdict.isRefused || (mayPass && isIdempotent(request)));
    const delayMs = verdict.waitMs ?? backoffMs(retries + 1);
    const isTooLate = performance.now() + delayMs > patientUntil(call, route);
    // On a route that has been served, a wait that the server names is a limit, which the call may have to share.
    const defaultRetries = verdict.waitMs && route.servedAt ? RETRIES_UNDER_LIMIT : DEFAULT_RETRIES;
    if (!isSafe || isTooLate || retries >= (settings.retries ?? defaultRetries)) break;
    await sleep(call.signal, delayMs);
  }
  if (response) return response;
  throw error;
}
