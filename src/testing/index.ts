export { passThrough } from './pass-through.js';
export { resetAll } from './reset-all.js';
