import type { Layer } from '../call/call.js';

/** Takes the place of `index.ts` in a browser's bundle, by the package's `#framework` import. */
export const withFramework = (next: Layer): Layer => next;
