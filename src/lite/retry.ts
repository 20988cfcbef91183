// Sends a call in its turn, and again if that is surely safe.
import { discard } from '../call/build-response.js';
import { isIdempotent, isRedirectedWrite, isWrite } from '../call/request.js';
import { isFailure } from '../headers/readings.js';
import { backoffMs, DEFAULT_RETRIES } from '../throttle/retry-rules.js';
import type { Call } from './call.js';
import { learn, patientUntil, type Verdict } from './limits.js';
import type { Queue } from './queue.js';
import type { Write } from './write-order.js';

/** A segment with a digit in it is taken for an id, so `/users/7` and `/users/8` are one route. */
const ID = /[^/]*\d[^/]*/g;
/** A call that leaves this soon has not waited: fetch would have sent it with the same cookies. */
const PROMPT_MS = 50;
const RETRIES_UNDER_LIMIT = 9;
/** Network errors that come closer together than this are a run. */
const ERROR_RUN_MS = 1000;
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
      error ??= new Error('limited-fetch: cacheScope changed; not sent');
      break;
    }
    discard(response);
    response = undefined;
    let verdict: Verdict = {};
    const timer = write && setTimeout(write.letPass, PATIENCE_MS);
    try {
      response = await send(call);
      verdict = learn(route, response, flight.leftAt, (name) => queue.limitNamed(call, name));
    } catch (thrown) {
      error = thrown;
    }
    clearTimeout(timer);
    queue.leave(flight);

    // A refused request was not acted on, so any method may go again. One with no answer may have been.
    const isSafe = response
      ? !isRedirectedWrite(request, response) &&
        (verdict.isRefused || (isFailure(response.status) && isIdempotent(request)))
      : !isWrite(request) && error instanceof TypeError && globalThis.navigator?.onLine !== false;
    if (!isSafe) break;

    // On a route that has been served, a wait that the server names shows a limit, which the call may have to share.
    const usualRetries = verdict.notBefore && route.servedAt ? RETRIES_UNDER_LIMIT : DEFAULT_RETRIES;
    // A run of network errors may be a limit without CORS headers, which retries would use up.
    const mostRetries = settings.retries ?? (!response && flight.leftAt < route.failingUntil ? 0 : usualRetries);
    if (!response) route.failingUntil = flight.leftAt + ERROR_RUN_MS;
    call.notBefore = verdict.notBefore || performance.now() + backoffMs(retries + 1);
    if (retries >= mostRetries || call.notBefore > patientUntil(call, route)) break;
  }
  if (response) return response;
  throw error;
}
