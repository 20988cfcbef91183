// `look(t)` gives what is left, the reset that headers would show, and when a call next fits. `take` spends a unit.
import { dice } from './chance.js';

function fixed({ size, perMs }, isOnClock) {
  let end = 0;
  let used = 0;
  const endFrom = (t) => (isOnClock ? t - (t % perMs) : t) + perMs;
  return {
    look: (t) =>
      t >= end ? { left: size, resetAt: endFrom(t), fitsAt: t } : { left: size - used, resetAt: end, fitsAt: end },
    take(t) {
      if (t >= end) [end, used] = [endFrom(t), 0];
      used++;
    },
  };
}

/** Each unit comes back by itself: a window after it was taken, or (a cap on concurrency) when its work is done. */
function log({ size, perMs }) {
  let ends = [];
  return {
    look(t) {
      ends = ends.filter((end) => end > t);
      const first = ends.length ? Math.min(...ends) : t;
      return { left: size - ends.length, resetAt: first, fitsAt: first };
    },
    take: (t, workMs) => ends.push(t + (perMs ?? workMs)),
  };
}

/** Counts this window in full and the last one in part, as Cloudflare and Upstash do. */
function weighted({ size, perMs }) {
  const counts = new Map();
  const indexOf = (t) => Math.floor(t / perMs);
  return {
    look(t) {
      const [last, current] = [counts.get(indexOf(t) - 1) ?? 0, counts.get(indexOf(t)) ?? 0];
      const resetAt = (indexOf(t) + 1) * perMs;
      const left = Math.floor(size - current - (last * (resetAt - t)) / perMs + 1e-9);
      const fitsAt = current < size ? resetAt - (perMs * (size - current - 1)) / (last || 1) : resetAt + perMs / size;
      return { left, resetAt, fitsAt };
    },
    take: (t) => counts.set(indexOf(t), (counts.get(indexOf(t)) ?? 0) + 1),
  };
}

/** GCRA, which is a token bucket. Its reset is when it is full again. */
function bucket({ size, perMs }) {
  const unitMs = perMs / size;
  let owedMs = 0;
  let since = 0;
  const owedAt = (t) => Math.max(0, owedMs - (t - since));
  return {
    look: (t) => ({
      left: Math.floor(size - owedAt(t) / unitMs + 1e-9),
      resetAt: t + owedAt(t),
      fitsAt: t + owedAt(t) - perMs + unitMs,
    }),
    take(t) {
      [owedMs, since] = [owedAt(t) + unitMs, t];
    },
  };
}

const LIMITERS = {
  anchored: (limit) => fixed(limit, false),
  clock: (limit) => fixed(limit, true),
  log,
  weighted,
  bucket,
  concurrency: log,
};

/** A limiter, with another device that spends `rivalShare` of its rate at random times. */
export function createLimiter(limit, seed) {
  const inner = LIMITERS[limit.kind](limit);
  const { next } = dice(seed, 3);
  const rivalGap = () =>
    limit.rivalShare ? Math.ceil((-Math.log(1 - next()) * limit.perMs) / limit.size / limit.rivalShare) : Infinity;
  let rivalAt = Date.now() + rivalGap();
  function look(t) {
    for (; rivalAt <= t; rivalAt += rivalGap()) if (inner.look(rivalAt).left > 0) inner.take(rivalAt);
    return { ...inner.look(t), limit };
  }
  return { look, take: inner.take, limit };
}
