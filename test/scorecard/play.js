// A world is a server, its troubles and an app that calls it. It is plain data, so it can be printed, shrunk, or
// written by hand:
//
//   { seed, rttMs, connections,   // 6 connections is HTTP/1.1, Infinity is HTTP/2
//     limits: [{ kind, size, perMs, only?, rivalShare? }], signal, hidesDate?,
//     faults: [{ as, share?, only?, paths?, from?, to?, slowMs? }],
//     calls:  [{ id, at, path, method?, abortAt?, lane?, isJob?, stopsLane? }] }
//
// Calls of one `lane` run one after another. All times are milliseconds since the app started.
import { dice } from './chance.js';
import { clock, resetClock, runClock, sleep } from './clock.js';
import { createLimiter } from './limiters.js';
import { covers, faultOf, headersFor, PATIENCE_MS, timingOf } from './server.js';

const browser = { onLine: true };
Object.defineProperty(globalThis, 'navigator', { value: browser, configurable: true });

/**
 * Plays a world. `createClient(transport)` gives the function that the app calls in place of fetch.
 * With `isIdeal` the server queues what it would refuse, which is what a client that knew everything could reach.
 * Returns a record for each call that the app made, and one for each request.
 */
export async function play(world, createClient, { isIdeal = false } = {}) {
  const { seed = 1, connections = Infinity, limits = [], faults = [], signal, phaseMs = 250 } = world;
  resetClock(phaseMs);
  Math.random = dice(seed, 2).next;
  const limiters = limits.map((limit) => createLimiter(limit, seed));
  const limitersOf = (call) => limiters.filter(({ limit }) => covers(limit, call));
  const statesOf = (call) => limitersOf(call).map((each) => each.look(Date.now()));
  const spentOf = (call) => statesOf(call).filter(({ left }) => left < 1);
  const records = new Map();
  const requests = [];
  /** Only for the ideal client: when each limit kept a call waiting. */
  const holds = [];

  const isOffline = () => faults.some(({ as, from, to }) => as === 'offline' && clock.now >= from && clock.now < to);
  Object.defineProperty(browser, 'onLine', { get: () => !isOffline(), configurable: true });

  // The browser's pool of connections to the origin.
  let free = connections;
  const waiting = [];
  const connect = () => (free > 0 ? free-- : new Promise((done) => waiting.push(done)));
  const disconnect = () => (waiting.length ? waiting.shift()() : free++);

  async function sleepDisconnected(ms) {
    disconnect();
    await sleep(ms);
    return connect();
  }

  async function holdUntilItFits(call) {
    const outage = faultOf(world, call, 0, clock.now);
    if (outage?.to) await sleepDisconnected(outage.to - clock.now);
    for (let spent = spentOf(call); spent.length; spent = spentOf(call)) {
      const waitMs = Math.max(...spent.map(({ fitsAt }) => fitsAt)) - Date.now();
      for (const { limit } of spent) holds.push({ limit, from: clock.now, to: clock.now + waitMs });
      if (waitMs > PATIENCE_MS) return;
      await sleepDisconnected(waitMs);
    }
  }

  /** Resolves to the status (0 for a network error) and the headers. */
  async function serve(call, attempt) {
    const { wireMs, workMs } = timingOf(world, call, attempt);
    const request = { id: call.id, sentAt: clock.now };
    requests.push(request);
    async function answer(status, headers, afterMs) {
      Object.assign(request, { status, headers });
      await sleep(afterMs);
      return request;
    }
    if (isOffline() && !isIdeal) return answer(0, {}, 1);
    await sleep(wireMs);
    if (isIdeal) await holdUntilItFits(call);
    const fault = faultOf(world, call, attempt, clock.now);
    if (fault && !(isIdeal && fault.share < 1)) {
      const headers = fault.retryAfter ? { 'retry-after': fault.retryAfter } : {};
      return answer(Number(fault.as) || 0, headers, wireMs);
    }
    request.isRefused = spentOf(call).length > 0;
    if (request.isRefused)
      return answer({ 'bare-503': 503, 'no-cors': 0 }[signal] ?? 429, headersFor(world, statesOf(call), true), wireMs);
    for (const limiter of limitersOf(call)) limiter.take(Date.now(), workMs);
    return answer(200, headersFor(world, statesOf(call), false), workMs + wireMs);
  }

  /** Stands in for native fetch. A URL's fragment, which no server sees and no cache key holds, names the call. */
  function transport(input, init) {
    const record = records.get(Number((input.url ?? input).split('#')[1]));
    const abort = init?.signal;
    async function send(resolve, reject) {
      await connect();
      const { status, headers } = abort?.aborted ? {} : await serve(record.call, record.attempts++);
      disconnect();
      if (status) resolve(new Response(null, { status, headers }));
      else reject(new TypeError('Failed to fetch'));
    }
    return new Promise((resolve, reject) => {
      if (abort?.aborted) return reject(abort.reason);
      abort?.addEventListener('abort', () => reject(abort.reason), { once: true });
      send(resolve, reject);
    });
  }

  const client = createClient(transport);
  async function make(call) {
    const record = { call, startedAt: clock.now, attempts: 0, hadRoom: !spentOf(call).length, end: 'never settled' };
    records.set(call.id, record);
    const init = { method: call.method ?? 'GET' };
    if (call.abortAt) {
      const controller = new AbortController();
      setTimeout(() => controller.abort(), call.abortAt - clock.now);
      init.signal = controller.signal;
    }
    record.end = await client(`https://api.test${call.path}#${call.id}`, init).then(
      ({ status }) => status,
      ({ name }) => name,
    );
    record.tookMs = clock.now - record.startedAt;
    return record.end === 200;
  }

  const lanes = new Map();
  for (const call of world.calls) lanes.set(call.lane ?? call, [...(lanes.get(call.lane ?? call) ?? []), call]);
  let running = lanes.size;
  for (const calls of lanes.values()) {
    (async () => {
      for (const call of calls) {
        if (call.at > clock.now) await sleep(call.at - clock.now);
        if (!(await make(call)) && call.stopsLane) break;
      }
      running--;
    })();
  }
  await runClock(() => !running);
  return { records, requests, holds };
}
