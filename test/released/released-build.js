import { readFileSync } from 'node:fs';

/** The released build's three entries, as one minified module. */
export const BUNDLE = new URL('fixtures/released.min.js', import.meta.url);

/** Makes the released build this tab's `limitedFetch`. The one that it replaces opens nothing unless it is called. */
export async function runReleasedIn(tab) {
  const source = `data:text/javascript;base64,${readFileSync(BUNDLE, 'base64')}`;
  await tab.evaluate(
    `import('${source}').then(({ main }) => { window.limitedFetch = Object.assign(main.limitedFetch, main); })`,
  );
  return tab;
}
