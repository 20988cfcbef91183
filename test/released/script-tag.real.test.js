import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { buildFile } from './current-files.js';
import { has, loadBuild, RELEASES } from './releases.js';
import { lostFrom, shapeOf } from './shape.js';

const globalNamed = (name) => (code) => {
  const page = {};
  runInNewContext(code, page);
  return page[name];
};

/** `load` gives what a page gets from a file's code, and `of` what it got from a release. */
const FILES = [
  {
    name: 'limited-fetch.min.js',
    mode: 'script-tag',
    load: globalNamed('limitedFetch'),
    of: ({ main: { default: client, ...others } }) => Object.assign(() => {}, client, others),
  },
  {
    name: 'limited-fetch.esm.min.js',
    since: '04c0f1d',
    mode: 'script-module',
    load: (code) => import(`data:text/javascript;base64,${Buffer.from(code).toString('base64')}`),
    of: ({ main }) => main,
  },
  {
    name: 'limiter.min.js',
    since: '04c0f1d',
    mode: 'limiter-script-tag',
    load: globalNamed('limitedFetchLimiter'),
    of: ({ limiter }) => limiter,
  },
  {
    name: 'limited-fetch.lite.min.js',
    since: '7f87d83',
    mode: 'lite-script-tag',
    load: globalNamed('limitedFetch'),
    of: ({ lite: { default: client, createLimitedFetch } }) => Object.assign(() => {}, client, { createLimitedFetch }),
  },
];

describe.each(RELEASES)('since %s', (release) => {
  test.each(FILES.filter(({ since }) => has(release, since)))('nothing has gone from $name', async (file) => {
    const { fileName, code } = await buildFile(file.mode);
    expect(fileName).toBe(file.name);
    expect(lostFrom(shapeOf(file.of(await loadBuild(release)), 2), shapeOf(await file.load(code), 2))).toEqual([]);
  });
});
