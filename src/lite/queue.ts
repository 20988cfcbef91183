// Holds one origin's calls until they fit the user's limits and the server's.

import { SCOPE_LEFT } from '../common/errors.js';
import { inBrowser } from '../common/page.js';
import { remove } from '../common/remove.js';
import type { Timer } from '../common/timer.js';
import { startTimer } from '../common/timer.js';
import { readAnnouncement } from '../headers/announcement.js';
import { SLOW_MS, TRANSIT_MS } from '../rules/flights.js';
import { DEFAULT_CONCURRENCY, isFirstOfJob, isJob, rankOf } from '../rules/jobs.js';
import type { Result } from '../rules/outcome.js';
import { errorOutcome, isOffline, outcomeOf } from '../rules/outcome.js';
import { isWrite } from '../rules/request.js';
import { isWriteOfFormerUser } from '../rules/scope.js';
import type { Call } from './call.js';
import type { Limit, Limits } from './limits.js';
import { learn, limitsOf, patientUntil } from './limits.js';
import { waitFor } from './wait.js';

/** A request that a rate may still count: for `spanMs` from `dueAt`, when it has surely reached the server. */
type Count = [dueAt: number, spanMs: number];

type Waiter = [call: Call, start: () => void];

export interface Queue {
  limits: Limits;
  /** Makes an attempt in the call's turn, which may be at once. */
  run(call: Call, onSent: (queuedMs: number) => void): Promise<Result>;
  /** Starts the calls that fit. */
  wake(): void;
}

export function createQueue(send: (call: Call) => Promise<Response>): Queue {
  const limits: Limits = new Map();
  /** In the order in which they are to leave. */
  const waiting: Waiter[] = [];
  /** In the order in which they left: those without an answer, and those that a rate may still count. */
  const open: Call[] = [];
  const counted: Count[] = [];
  let timer: Timer | undefined;
  let wakeAt = Infinity;

  const slowAt = (call: Call | undefined): number => (call ? call.leftAt + SLOW_MS : 0);
  function userAllowsAt(call: Call): number {
    const { rate, concurrency } = call.settingsNow();
    if (open.length >= concurrency!) return Infinity;
    // A write that waited here would be lost if its page left.
    const isHeldByDefault = !concurrency && isJob(call) && !(inBrowser && isWrite(call.request));
    return Math.max(
      isHeldByDefault ? slowAt(open.filter(isJob).at(-DEFAULT_CONCURRENCY)) : 0,
      ...rate.map(({ capacity, spanMs }) => (counted.at(-Math.ceil(capacity))?.[0] ?? -spanMs) + spanMs),
    );
  }

  /** Zero if there is room, and also if the call would have to wait too long: the server then answers it. */
  function serverAllowsAt(call: Call, limit: Limit): number {
    if (open.length < limit.remaining || limit.resetsAt > patientUntil(call, limit)) return 0;
    const own = open.filter((each) => limitsOf(limits, each).includes(limit));
    return own.length < limit.remaining ? 0 : Math.max(limit.resetsAt, slowAt(own.at(-1)));
  }

  /** Starts the call if it fits. Returns true if the user's limits hold it, and so every call behind it. */
  function consider([call, start]: Waiter): boolean {
    const now = performance.now();
    const userAt = userAllowsAt(call);
    const startsAt =
      userAt > now
        ? userAt
        : Math.max(call.notBefore, ...limitsOf(limits, call).map((limit) => serverAllowsAt(call, limit)));
    if (startsAt <= now) start();
    else if (startsAt < wakeAt) {
      wakeAt = startsAt;
      clearTimeout(timer);
      timer = startTimer(wake, wakeAt - now);
    }
    return userAt > now;
  }

  function wake(): void {
    wakeAt = Infinity;
    clearTimeout(timer);
    for (let place = 0; place < waiting.length; ) {
      const waiter = waiting[place]!;
      if (consider(waiter)) break;
      if (waiting[place] === waiter) place++;
    }
  }

  async function fly(call: Call, queuedAt: number, onSent: (queuedMs: number) => void): Promise<Result> {
    const now = performance.now();
    if (isWriteOfFormerUser(call)) throw Object.assign(new Error(SCOPE_LEFT), { name: 'QueueClearedError' });
    onSent(now - queuedAt);
    const count: Count = [now + TRANSIT_MS, Math.max(...call.settingsNow().rate.map(({ spanMs }) => spanMs))];
    call.leftAt = now;
    open.push(call);
    counted.push(count);
    while (counted[0] && counted[0][0] + counted[0][1] <= now) counted.shift();
    const wasOffline = isOffline();
    try {
      const response = await send(call);
      const outcome = outcomeOf(response, readAnnouncement(response.headers, response.status, Date.now()));
      learn(limits, call, outcome);
      return { response, outcome };
    } catch (error) {
      if (wasOffline) remove(counted, count);
      return { error, outcome: errorOutcome(error, wasOffline) };
    } finally {
      remove(open, call);
      count[0] = Math.min(count[0], performance.now());
      wake();
    }
  }

  const run: Queue['run'] = (call, onSent) =>
    waitFor(call.signal, (done) => {
      const queuedAt = performance.now();
      function start(): void {
        remove(waiting, waiter);
        done(fly(call, queuedAt, onSent));
      }
      const waiter: Waiter = [call, start];
      // A retry keeps its place.
      const byPlace = ([one]: Waiter, [other]: Waiter): number => rankOf(other) - rankOf(one) || one.id - other.id;
      const last = waiting.at(-1);
      waiting.push(waiter);
      // The calls that were made just before may have become a job's.
      if (last && (byPlace(last, waiter) > 0 || isFirstOfJob(call))) waiting.sort(byPlace);
      // A `keepalive` call may be the page's last, so it is never held.
      if (call.request.keepalive && !call.notBefore) start();
      // The timer is late, and earlier calls are due.
      else if (queuedAt >= wakeAt) wake();
      else consider(waiter);
      return () => {
        remove(waiting, waiter);
        if (!waiting.length) wake();
      };
    });

  return { limits, run, wake };
}
