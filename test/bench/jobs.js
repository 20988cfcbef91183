import { interleave, printMedians } from './measure.js';

/** In the page: microseconds for each no-op job, all queued at once behind a concurrency of 6. */
async function timeJobs(library, count) {
  const { createLimiter, pLimit, PQueue, Bottleneck } = libraries;
  const through = (limiter, method) => (task) => limiter[method](task);
  const schedule = {
    'limited-fetch': () => through(createLimiter({ concurrency: 6 }), 'schedule'),
    'Release 04c0f1d': () => through(libraries.releasedLimiter.createLimiter({ concurrency: 6 }), 'schedule'),
    'p-limit': () => pLimit(6),
    'p-queue': () => through(new PQueue({ concurrency: 6 }), 'add'),
    Bottleneck: () => through(new Bottleneck({ maxConcurrent: 6 }), 'schedule'),
  }[library]();
  let ran = 0;
  const task = async () => void ran++;
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: count }, () => schedule(task)));
  if (ran !== count) throw new Error(`${library} ran ${ran} of ${count} jobs`);
  return ((performance.now() - startedAt) * 1000) / count;
}

/** In the page: microseconds for each waiting job, from one abort until all have rejected. */
async function timeAborts(count) {
  const limiter = libraries.createLimiter({ concurrency: 1 });
  await limiter.acquire();
  const controller = new AbortController();
  let rejected = 0;
  const onRejected = () => void rejected++;
  const options = { signal: controller.signal };
  const jobs = Promise.all(Array.from({ length: count }, () => limiter.schedule(String, options).catch(onRejected)));
  const startedAt = performance.now();
  controller.abort();
  await jobs;
  if (rejected !== count) throw new Error(`${rejected} of ${count} jobs rejected`);
  return ((performance.now() - startedAt) * 1000) / count;
}

export default async function (openTab) {
  const tab = await openTab();
  async function compare(title, names, count, rounds) {
    const results = await interleave(names, { rounds, warmUps: 2 }, (name) => tab.evaluate(timeJobs, name, count));
    printMedians(title, results, 'p-limit', 'µs');
  }
  await compare(
    'A job, of 100,000 with a concurrency of 6',
    ['limited-fetch', 'Release 04c0f1d', 'p-limit', 'p-queue'],
    100_000,
    21,
  );
  await compare('A job, of 1,000,000', ['limited-fetch', 'p-limit'], 1_000_000, 5);
  await compare('A job, of 500', ['Bottleneck', 'p-limit'], 500, 3);

  const counts = { '10,000 jobs': 10_000, '100,000 jobs': 100_000, '1,000,000 jobs': 1_000_000 };
  const aborts = await interleave(Object.keys(counts), { rounds: 3 }, (name) => tab.evaluate(timeAborts, counts[name]));
  printMedians('Aborting a waiting job', aborts, '100,000 jobs', 'µs');
}
