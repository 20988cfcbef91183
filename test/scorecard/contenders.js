import { pathToFileURL } from 'node:url';
import { createBaseline } from './baseline.js';

let clients = 0;

/** An entry's default client. Each gets a name of its own, as clients of one name share what they learn. */
function clientOf({ createLimitedFetch }) {
  return (fetch) => createLimitedFetch({ name: `world ${++clients}`, fetch });
}

/**
 * Each loads a function that makes a client of a transport. They load late, so as to see only the virtual clock.
 * Plain fetch and the ideal client are not listed, as every score is measured against them.
 */
export const CONTENDERS = {
  baseline: () => createBaseline,
  released: () => import('../released/fixtures/04c0f1d/released.min.js').then(({ main }) => clientOf(main)),
  current: () => import('limited-fetch').then(clientOf),
  lite: () => import('limited-fetch/lite').then(clientOf),
};

export const loadBuildAt = (path) => import(/* @vite-ignore */ pathToFileURL(path).href).then(clientOf);
