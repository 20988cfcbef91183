// A person clicks while a job of two or three windows' quota runs. The clicks alone would use a seventh of the limit.
import { dice } from './chance.js';
import { sum, times } from './lists.js';

const KINDS = ['anchored', 'clock', 'log', 'weighted', 'bucket'];
const LIMITS = [
  { size: 50, perMs: 10_000 },
  { size: 30, perMs: 60_000 },
  { size: 100, perMs: 60_000 },
  { size: 180, perMs: 900_000 },
  { size: 60, perMs: 3_600_000 },
];
/** How a client can know the limit, and the signals of such a server. */
export const TOLD = { counts: ['delta', 'epoch'], rate: ['bare-429'], silent: ['retry-after', 'bare-429'] };
const ROUTES = ['feed?page=', 'projects/', 'search?q=', 'items/'];

function createClickWorld(roll, told, limit, workers) {
  const { size, perMs } = limit;
  const calls = times(Math.round((2 + roll.next()) * size), (n) => ({
    at: 0,
    path: `/api/items/${n}?job`,
    isJob: true,
    ...(workers && { lane: `worker ${n % workers}` }),
  }));
  const gapMs = () => (-Math.log(1 - roll.next()) * 7 * perMs) / size;
  for (let at = 3000 + gapMs(); at < 2 * perMs; at += gapMs()) {
    calls.push({ at: Math.round(at), path: `/api/${roll.pick(...ROUTES)}${roll.int(1, 9999)}` });
  }
  return {
    told,
    limits: [limit],
    signal: roll.pick(...TOLD[told]),
    seed: roll.int(1, 2 ** 30),
    phaseMs: roll.int(0, 3_599_999),
    rttMs: roll.pick(20, 60, 150),
    calls: calls.map((call, id) => ({ id, ...call })),
  };
}

/** Every kind of limit in every size, with a job that is made at once and one that four workers make. */
export function createClickWorlds(seed, limits = LIMITS) {
  const roll = dice(seed, 7);
  return Object.keys(TOLD).flatMap((told) =>
    KINDS.flatMap((kind) =>
      limits.flatMap((limit) => [0, 4].map((workers) => createClickWorld(roll, told, { kind, ...limit }, workers))),
    ),
  );
}

/** A click is prompt if it is served within a second. */
export function scoreClicks({ records }) {
  const of = (isJob) => [...records.values()].filter(({ call }) => !!call.isJob === isJob);
  const [clicks, job] = [of(false), of(true)];
  return {
    clicks: clicks.length,
    prompt: clicks.filter(({ end, tookMs }) => end === 200 && tookMs <= 1000).length,
    jobCalls: job.length,
    jobServed: job.filter(({ end }) => end === 200).length,
  };
}

/** One contender's shares in percent, over the worlds in which the limit is told in one way. */
export function sharesOf(results, told, who) {
  const total = (figure) => sum(results.filter((each) => each.told === told).map(({ scores }) => scores[who][figure]));
  return {
    prompt: (100 * total('prompt')) / total('clicks'),
    jobServed: (100 * total('jobServed')) / total('jobCalls'),
  };
}
