/**
 * Tops up a new limiter, or a group's `key`, and then asks it for so many slots in turn. It gives how many it got.
 * Without a `store` it uses the tabs' one. It uses nothing outside itself, because it is also run in a page.
 */
export async function runJobs(build, { key, store = build.createTabStore(), ...limits }, { topUps = [], count }) {
  const options = { ...limits, store };
  const jobs = key ? build.createLimiterGroup(options).get(key) : build.createLimiter(options);
  for (const amount of topUps) await jobs.topUp(amount);
  let granted = 0;
  for (let n = 0; n < count; n++) {
    const release = await jobs.tryAcquire();
    if (release) granted++;
    release?.();
    await jobs.idle();
  }
  // `status` shows a record once it is saved, which may be just after the job that read it was turned away.
  for (let tries = 0; granted < count && !jobs.status().reason && tries < 100; tries++) {
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  return { granted, status: jobs.status() };
}

/** The same, on the `limitedFetchLimiter` global of a tab. */
export const runJobsIn = (tab, options, jobs) =>
  tab.evaluate(`(${runJobs})(limitedFetchLimiter, ${JSON.stringify(options)}, ${JSON.stringify(jobs)})`);
