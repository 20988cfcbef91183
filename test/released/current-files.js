import { build } from 'vite';

const files = {};

/** The `fileName` and `code` that a mode of the current build makes. */
export function buildFile(mode) {
  files[mode] ??= build({ mode, logLevel: 'silent', build: { write: false } }).then(([{ output }]) => output[0]);
  return files[mode];
}

/** Gives a tab the current `limitedFetchLimiter` global. */
export async function addLimiterTo(tab) {
  await tab.addScriptTag({ content: (await buildFile('limiter-script-tag')).code });
  return tab;
}
