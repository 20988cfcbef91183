import type { Layer } from '../call/call.js';

/** Takes the place of `index.ts` in a browser's bundle. */
export const withFramework = (next: Layer): Layer => next;
