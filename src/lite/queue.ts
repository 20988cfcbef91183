// Holds one origin's calls until they fit the user's limits and the server's.
import { remember } from '../common/remember.js';
import { startTimer, type Timer } from '../common/timer.js';
import type { Call } from './call.js';
import { createLimit, type Limit, limitsOf, patientUntil } from './limits.js';
import type { Settings } from './options.js';
import { waitFor } from './wait.js';

const DEFAULT_CONCURRENCY = 6;
/** A call that has awaited its headers this long is a long poll or a slow report, and keeps no other back. */
const SLOW_MS = 2000;
/** A rate counts a call from its answer, or from this long after it left. */
const TRANSIT_MS = 300;
const MOST_LIMITS = 1000;

/** A request that has left. */
export interface Flight {
  route: Limit;
  leftAt: number;
  /** When it has surely reached the server, and for how long after that a rate counts it. */
  dueAt: number;
  spanMs: number;
}

type Waiter = [call: Call, route: Limit, onStart: (flight: Flight) => void];

export interface Queue {
  /** The same object for the same name and user. */
  limitNamed(call: Call, name: string): Limit;
  join(call: Call, route: Limit): Promise<Flight>;
  leave(flight: Flight): void;
  /** Starts the calls that fit. */
  wake(): void;
}

const slowAt = (flight: Flight): number => flight.leftAt + SLOW_MS;

/** When fewer than `most` of these flights will count. */
const roomAt = (most: number, flights: Flight[], countsUntil: (flight: Flight) => number): number =>
  flights.map(countsUntil).sort((a, b) => b - a)[Math.ceil(most) - 1] ?? 0;

export function createQueue(): Queue {
  let waiting = new Set<Waiter>();
  const limits = new Map<string, Limit>();
  let open: Flight[] = [];
  let counted: Flight[] = [];
  let timer: Timer | undefined;

  function userAllowsAt({ rate, concurrency }: Settings): number {
    return Math.max(
      roomAt(concurrency ?? DEFAULT_CONCURRENCY, open, concurrency ? () => Infinity : slowAt),
      ...rate.map((rule) => roomAt(rule.capacity, counted, (flight) => flight.dueAt + rule.spanMs)),
    );
  }

  /** Zero if there is room, and also if the call would have to wait too long: the server then answers it. */
  function serverAllowsAt(call: Call, limit: Limit): number {
    const own = open.filter((flight) => limitsOf(flight.route).includes(limit));
    if (own.length < limit.remaining || limit.resetsAt > patientUntil(call, limit)) return 0;
    return Math.max(limit.resetsAt, ...own.map(slowAt));
  }

  function start(waiter: Waiter): void {
    const [call, route, onStart] = waiter;
    const now = performance.now();
    const spanMs = Math.max(...call.settingsNow().rate.map((rule) => rule.spanMs));
    const flight = { route, leftAt: now, dueAt: now + TRANSIT_MS, spanMs };
    open.push(flight);
    counted = [...counted, flight].filter((each) => each.dueAt + each.spanMs > now);
    waiting.delete(waiter);
    onStart(flight);
  }

  function wake(): void {
    const now = performance.now();
    let wakeAt = Infinity;
    /** A route that holds one call holds those behind it too, unless they are less patient. */
    const held = new Map<Limit, number>();
    for (const waiter of waiting) {
      const [call, route] = waiter;
      if (held.get(route) === call.settings.maxPause) continue;
      const userAt = userAllowsAt(call.settingsNow());
      const serverAt = Math.max(...limitsOf(route).map((limit) => serverAllowsAt(call, limit)));
      const startsAt = userAt > now ? userAt : Math.max(serverAt, call.notBefore);
      if (startsAt > now) wakeAt = Math.min(wakeAt, startsAt);
      else start(waiter);
      if (serverAt > now) held.set(route, call.settings.maxPause);
      // The user's limits hold every call behind this one too.
      if (userAt > now) break;
    }
    clearTimeout(timer);
    if (wakeAt < Infinity) timer = startTimer(wake, wakeAt - now);
  }

  return {
    wake,
    limitNamed(call, name) {
      if (limits.size > MOST_LIMITS) limits.clear();
      return remember(limits, call.user + name, createLimit);
    },
    join: (call, route) =>
      waitFor(call.signal, (onStart) => {
        const waiter: Waiter = [call, route, onStart];
        waiting.add(waiter);
        // A retry keeps its place. A `keepalive` call may be the page's last, so it is never held.
        if (call.notBefore) waiting = new Set([...waiting].sort(([a], [b]) => a.madeAt - b.madeAt));
        else if (call.request.keepalive) start(waiter);
        wake();
        return () => waiting.delete(waiter) && !waiting.size && wake();
      }),
    leave(flight) {
      open = open.filter((each) => each !== flight);
      flight.dueAt = Math.min(flight.dueAt, performance.now());
      wake();
    },
  };
}
