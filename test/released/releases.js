import { readFileSync } from 'node:fs';

/** Oldest first. Each has a folder in fixtures/. */
export const RELEASES = ['7cdf8a4', '04c0f1d', '7f87d83'];

/** Whether a release has what came with `since`. */
export function has(release, since = RELEASES[0]) {
  if (!RELEASES.includes(since)) throw new Error(`${since} is not a release`);
  return RELEASES.indexOf(release) >= RELEASES.indexOf(since);
}

export const fixtureOf = (release, file) => new URL(`fixtures/${release}/${file}`, import.meta.url);

/** A release's entries, as one minified module. */
export const bundleOf = (release) => fixtureOf(release, 'released.min.js');

export const loadBuild = (release) => import(bundleOf(release).href);

/** Gives a tab the globals of a release's script tags. The client that it replaces opens nothing unless it is called. */
export async function runReleasedIn(tab, release, entry = 'main') {
  const source = `data:text/javascript;base64,${readFileSync(bundleOf(release), 'base64')}`;
  await tab.evaluate(
    `import('${source}').then((build) => {
      window.limitedFetch = Object.assign(build.${entry}.limitedFetch, build.${entry});
      window.limitedFetchLimiter = build.limiter;
    })`,
  );
  return tab;
}
