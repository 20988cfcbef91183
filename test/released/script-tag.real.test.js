import { runInNewContext } from 'node:vm';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { loadBuild, RELEASES } from './releases.js';
import { lostFrom, shapeOf } from './shape.js';

test.each(RELEASES)('the script-tag global is still a client that carries the exports of %s', async (release) => {
  const { main } = await loadBuild(release);
  const [{ output }] = await build({ mode: 'script-tag', logLevel: 'silent', build: { write: false } });
  const page = {};
  runInNewContext(output[0].code, page);
  const { default: client, ...others } = main;
  expect(output[0].fileName).toBe('limited-fetch.min.js');
  expect(lostFrom(shapeOf(Object.assign(client, others), 2), shapeOf(page.limitedFetch, 2))).toEqual([]);
});
