// Sends a call in its turn, and decides how often it may go again.

import { startTimer } from '../common/timer.js';
import { runAttempts } from '../rules/attempts.js';
import type { Result } from '../rules/outcome.js';
import { isWrite } from '../rules/request.js';
import { backoffMs, DEFAULT_RETRIES, isSafeToRetry, namedWaitMs } from '../rules/retries.js';
import { Write } from '../rules/write-order.js';
import type { Call } from './call.js';
import type { Limit } from './limits.js';
import { ownRouteOf, patientUntil, pausesRoute } from './limits.js';
import type { Queue } from './queue.js';
import { waitFor } from './wait.js';

const RETRIES_UNDER_LIMIT = 9;
/** Network errors that come closer together than this are a run. */
const ERROR_RUN_MS = 1000;

export function sendWithRetries(call: Call, queue: Queue): Promise<Response> {
  const { request } = call;

  function usualRetries(route: Limit, { response, outcome }: Result): number {
    // On a route that has been served, a wait that the server names shows a limit, which the call may have to share.
    if (response) return namedWaitMs(outcome) !== undefined && route.servedAt ? RETRIES_UNDER_LIMIT : DEFAULT_RETRIES;
    // A run of network errors may be a limit without CORS headers, which retries would use up.
    const isInRun = call.leftAt < route.failingUntil;
    route.failingUntil = call.leftAt + ERROR_RUN_MS;
    return isInRun ? 0 : DEFAULT_RETRIES;
  }

  return runAttempts(call, isWrite(request) ? new Write(call) : undefined, {
    attempt(number, onSent) {
      // Next.js would answer a repeated read from its memo, which passes over `keepalive`.
      if (number > 1 && !isWrite(request) && '__nextPatched' in fetch) call.init.keepalive = true;
      return queue.run(call, onSent);
    },
    delayAfter(result, attempts) {
      if (!isSafeToRetry(request, result)) return;
      const route = ownRouteOf(queue.limits, call);
      const mostRetries = call.settings.retries ?? usualRetries(route, result);
      const delayMs = namedWaitMs(result.outcome) ?? backoffMs(attempts);
      call.notBefore = performance.now() + delayMs;
      if (attempts > mostRetries || call.notBefore > patientUntil(call, route)) return;
      // A refused call waits in the queue, where it keeps its place.
      return pausesRoute(result.outcome) ? 0 : delayMs;
    },
    wait: (until) =>
      waitFor<void>(call.signal, (done) => {
        if (typeof until !== 'number') return void until.then(done);
        const timer = startTimer(done, until);
        return () => clearTimeout(timer);
      }),
    // Past the floor: where a request does not show `keepalive`, the browser does not have it.
    cannotWait: () => request.keepalive,
  });
}
