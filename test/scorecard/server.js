// What a world's server does with a call, apart from counting it.
import { luck } from './chance.js';

/** How long the ideal client waits for a limit that is used up. It is the product's default too. */
export const PATIENCE_MS = 120_000;

export const covers = ({ only }, { path }) => !only || path.startsWith(only);

/** The fault that this attempt at a call meets at this time, if any. */
export function faultOf({ faults = [], seed = 1 }, call, attempt, at) {
  return faults.find(
    ({ as, share = 1, paths, from = 0, to = Infinity, only }) =>
      as &&
      covers({ only }, call) &&
      at >= from &&
      at < to &&
      (paths?.includes(call.path) ?? luck(seed, 1, call.id, attempt) < share),
  );
}

/** The time on the wire each way, and the time that the server works. */
export function timingOf({ faults = [], seed = 1, rttMs = 60 }, call, attempt) {
  const spread = (key) => 0.7 + 0.6 * luck(seed, key, call.id, attempt);
  const slowMs = faults.find((fault) => fault.slowMs && covers(fault, call))?.slowMs;
  return { wireMs: Math.round((rttMs / 2) * spread(4)), workMs: Math.round((slowMs ?? 60) * spread(5)) };
}

export function headersFor({ signal, hidesDate }, states, isRefused) {
  const now = Date.now();
  const headers = hidesDate ? {} : { date: new Date(now).toUTCString() };
  const inSeconds = (t) => Math.ceil((t - now) / 1000);
  // Of several limits, the one with least left is shown; of several that are spent, the one that lasts longest.
  const [shown] = states.sort((a, b) => a.left - b.left || b.fitsAt - a.fitsAt);
  if (!shown) return headers;
  const { left, resetAt, fitsAt, limit } = shown;
  const prefix = { delta: 'ratelimit', epoch: 'x-ratelimit' }[signal];
  if (prefix) {
    headers[`${prefix}-limit`] = limit.size;
    headers[`${prefix}-remaining`] = Math.max(0, left);
    headers[`${prefix}-reset`] = signal === 'delta' ? inSeconds(resetAt) : Math.ceil(resetAt / 1000);
  }
  if (isRefused && (signal === 'delta' || signal === 'retry-after'))
    headers['retry-after'] = Math.max(1, inSeconds(fitsAt));
  return headers;
}
