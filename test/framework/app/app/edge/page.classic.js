export { default } from '../call/page.js';

export const runtime = 'edge';
