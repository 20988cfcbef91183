// Runs one workload under --expose-gc, and writes a heap snapshot early in it and another at its end.
import { setTimeout as sleep } from 'node:timers/promises';
import { writeHeapSnapshot } from 'node:v8';
import { createLimitedFetch } from 'limited-fetch';
import { createLimiter, streamThrough } from 'limited-fetch/limiter';

/** Long enough that quotas reset, and that 30 rounds span a sweep of the records. */
const ROUND_MS = 2500;

const [workload, ...paths] = process.argv.slice(2);

async function snapshot() {
  // Finalizers run between collections, and free more.
  for (let turn = 0; turn < 3; turn++) await sleep(20, gc());
  writeHeapSnapshot(paths.shift());
}

async function callOrigins(rounds, onCall) {
  // What an origin's record holds depends on the time, so the clocks go by rounds, whatever the machine's speed.
  const startedAt = Date.now();
  let elapsedMs = 0;
  Date.now = () => startedAt + elapsedMs;
  performance.now = () => elapsedMs;
  const headers = { 'ratelimit-remaining': '999', 'ratelimit-reset': '1' };
  const api = createLimitedFetch({ fetch: async () => new Response(null, { headers }) });
  if (onCall) api.on('settled', onCall);
  const { signal } = new AbortController();
  for (let round = 1; round <= rounds; round++) {
    elapsedMs += ROUND_MS;
    await Promise.all(Array.from({ length: 1000 }, (_, n) => api(`https://host-${n}.test/${round}`, { signal })));
    // The first rounds hold memory that is freed later, and that would hide a small leak.
    if (round !== 15 && round !== rounds) continue;
    // An origin's scheduler lives until a real timer has made it write its record.
    elapsedMs += ROUND_MS;
    await sleep(ROUND_MS);
    await snapshot();
  }
}

const workloads = {
  async 'a million streamed items'() {
    function* numbers() {
      for (let n = 0; n < 1_000_000; n++) yield n;
    }
    const batches = streamThrough(createLimiter({ concurrency: 6 }), numbers(), async (n) => n, { batchSize: 1000 });
    for await (const { end, results } of batches) {
      if (results.at(-1) !== end - 1) throw new Error(`Out of order at ${end}`);
      if (end === 100_000 || end === 900_000) await snapshot();
    }
  },

  async '100,000 jobs with a timeout and a parent, on one signal'() {
    const limiter = createLimiter({ timeout: '1m', parent: createLimiter(), maxQueue: 9, overflow: 'drop-oldest' });
    const { signal } = new AbortController();
    // Keeps the limiter from going idle, which would drop all that it holds.
    await limiter.acquire();
    for (let n = 1; n <= 100_000; n++) {
      await limiter.schedule(() => n, { signal, maxWait: '1m' });
      if (n === 10_000 || n === 100_000) await snapshot();
    }
  },

  '30,000 calls over 1,000 origins': () => callOrigins(30),

  'calls that each leak one small object'() {
    let leaked;
    return callOrigins(20, () => {
      leaked = { leaked };
    });
  },
};

await workloads[workload]();
