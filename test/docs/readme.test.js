import { readFileSync } from 'node:fs';
import { build } from 'vite';
import { describe, expect, test } from 'vitest';
import { pages } from '../support/examples.js';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

const readme = readFileSync('README.md', 'utf8');

describe('what differs from fetch', () => {
  useFakeClock();
  const [table] = readme.split('## What differs from fetch')[1].split('\n## ');
  const rows = [...table.matchAll(/^\| (\w+) .*\| `(.*)` +\|$/gm)].map(([, verb, option]) => [verb, option]);

  /** By a row's first word: a server, what the app does, and when its requests leave by default and under fetch. */
  const scenarios = {
    Waits: {
      answer: (_, n) => (n === 1 ? reply(429, { 'retry-after': 120 }) : reply()),
      run: ({ call }) => call(),
      byDefault: [0, 120_000],
      asFetch: [0],
    },
    Retries: {
      answer: () => reply(429, { 'retry-after': 0 }),
      run: ({ call }) => call(),
      byDefault: [0, 0, 0, 0],
      asFetch: [0],
    },
    Merges: { run: ({ api }) => [api(API), api(API)], byDefault: [0], asFetch: [0, 0] },
    Sends: {
      answer: () => sleep(100).then(() => reply()),
      run: ({ call }) => call(7),
      byDefault: [...Array(6).fill(0), 100],
      asFetch: Array(7).fill(0),
    },
    Caches: {
      answer: () => reply(200, { 'cache-control': 'max-age=60' }, 'text'),
      run: ({ api }) => [0, 10].map((ms) => sleep(ms).then(async () => (await api(API)).text())),
      byDefault: [0],
      asFetch: [0, 10],
    },
  };

  test('each row has a scenario', () => expect(rows.map(([verb]) => verb)).toEqual(Object.keys(scenarios)));

  test.each(rows)('%s, unless %s', async (verb, option) => {
    const { answer, run, byDefault, asFetch } = scenarios[verb];
    const clients = [{}, new Function(`return { ${option} }`)()].map((options) => {
      const client = stubClient({}, answer);
      client.api.configure(options);
      return client;
    });
    const calls = clients.flatMap(run);
    await tick(600_000);
    await Promise.all(calls);
    expect(clients.map(({ times }) => times())).toEqual([byDefault, asFetch]);
  });
});

test('the module script imports what the build exports', async () => {
  const [, name, path] = /<script type="module">\s+import { (\w+) } from '(.*)'/.exec(readme);
  const [{ output }] = await build({ mode: 'script-module', logLevel: 'silent', build: { write: false } });
  expect(path).toBe(`./node_modules/limited-fetch/dist/${output[0].fileName}`);
  expect(output[0].exports).toContain(name);
});

test('the table of pages lists every page', () => {
  const [, table] = readme.split('## Manual');
  expect(pages.filter((page) => !table.includes(`(${page})`))).toEqual(['README.md']);
});
