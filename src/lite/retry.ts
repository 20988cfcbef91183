// Sends a call in its turn, and decides how often it may go again.

import { startTimer } from '../common/timer.js';
import { runAttempts } from '../rules/attempts.js';
import type { Result } from '../rules/outcome.js';
import { isWrite } from '../rules/request.js';
import { backoffMs, DEFAULT_RETRIES, isSafeToRetry, namedWaitMs } from '../rules/retries.js';
import { Write } from '../rules/write-order.js';
import type { Call } from './call.js';
import type { Limit } from './limits.js';
import { limitNamed, patientUntil, pausesRoute } from './limits.js';
import type { Queue } from './queue.js';
import { waitFor } from './wait.js';

export function sendWithRetries(call: Call, queue: Queue): Promise<Response> {
  const { request } = call;

  function usualRetries(route: Limit, { response, outcome }: Result): number {
    // On a route that has been served, a wait that the server names shows a limit, which the call may have to share.
    if (response) return namedWaitMs(outcome) !== undefined && route.servedAt ? 3 * DEFAULT_RETRIES : DEFAULT_RETRIES;
    // Network errors within a second of each other may be a limit without CORS headers, which retries would use up.
    const isInRun = call.leftAt < route.failingUntil;
    route.failingUntil = call.leftAt + 1000;
    return isInRun ? 0 : DEFAULT_RETRIES;
  }

  return runAttempts(call, isWrite(request) ? new Write(call) : undefined, {
    attempt: (_, onSent) => queue.run(call, onSent),
    delayAfter(result, attempts) {
      if (!isSafeToRetry(request, result)) return;
      const route = limitNamed(queue.limits, call.identity() + call.route);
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
