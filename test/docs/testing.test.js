import { execFile } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { build } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { codeUnder } from '../support/examples.js';

/** A user's project. It lies inside this one, to find the test runners. */
const PROJECT = resolve('test/docs/project');
const code = (heading, language) => codeUnder('docs/guides/testing.md', heading, language);
const asCommonJs = (source) =>
  source.replace(/.*'vitest';/, '').replace(/import (.*) from (.*);/g, 'const $1 = require($2);');

const suites = {
  fetch: `
    test('a mock written for fetch', async () => {
      globalThis.fetch = vi.fn(async () => ({ ok: true, json: async () => 'me' }));
      expect(await (await limitedFetch('/api/me')).json()).toBe('me');
      expect(fetch).toHaveBeenCalledWith('/api/me');
    });`,
  real: `
    test('leaves a pause and hung calls, on a fake clock', async () => {
      vi.useFakeTimers();
      const refusal = new Response('', { status: 429, headers: { 'retry-after': '100' } });
      globalThis.fetch = async ({ url }) => (url.endsWith('0') ? refusal : new Promise(() => {}));
      for (let n = 0; n < 9; n++) limitedFetch('/api/me?' + n).then(() => {});
      await vi.advanceTimersByTimeAsync(2000);
      expect(limitedFetch.status('/api/me').reason).toBe('server-retry-after');
    });
    test('finds none of that', async () => {
      vi.useRealTimers();
      globalThis.fetch = vi.fn(async (request, init) => Response.json(new Request(request, init).url));
      const init = { signal: new AbortController().signal, timeout: '5s', ttl: '1m' };
      for (const input of ['/api/me', '/api/me', new Request(location.origin + '/api/me')]) {
        expect(await (await limitedFetch(input, init)).json()).toBe(location.origin + '/api/me');
      }
      expect(await (await limitedFetch(new Request(location.href), { timeout: '5s' })).json()).toBe(location.href);
      expect(fetch).toHaveBeenCalledTimes(2);
    });`,
  bare: `
    test('the import needs no global, and a call says what to do', async () => {
      await expect(limitedFetch('/api/me')).rejects.toThrow('passThrough()');
    });`,
};
const setUps = {
  fetch: code('Keep the tests that you wrote for fetch'),
  real: code('Test with the real waits, retries and cache'),
  bare: '',
};

function write(name, content) {
  mkdirSync(dirname(`${PROJECT}/${name}`), { recursive: true });
  writeFileSync(`${PROJECT}/${name}`, typeof content === 'string' ? content : JSON.stringify(content));
}

/** Runs a test runner in the project, and gives its results. */
function resultsOf(runner, args) {
  return new Promise((done) => {
    execFile(
      resolve(runner === 'jest' ? 'test' : '', 'node_modules/.bin', runner),
      args,
      { cwd: PROJECT },
      (error, stdout, stderr) => {
        done({ passed: Number(/"numPassedTests":(\d+)/.exec(stdout)?.[1]), failure: error && stderr + stdout });
      },
    );
  });
}

beforeAll(async () => {
  const outDir = `${PROJECT}/node_modules/limited-fetch`;
  const entry = { index: 'src/index.ts', testing: 'src/testing/index.ts' };
  await build({ configFile: false, logLevel: 'silent', build: { outDir, lib: { entry, formats: ['es', 'cjs'] } } });
  const formatsOf = (name) => ({ import: `./${name}.js`, require: `./${name}.cjs` });
  const exports = { '.': formatsOf('index'), './testing': formatsOf('testing') };
  write('node_modules/limited-fetch/package.json', { name: 'limited-fetch', type: 'module', exports });
  write('package.json', {});
});
afterAll(() => rmSync(PROJECT, { recursive: true, force: true }));

test("the set-ups work in Jest's jsdom, on a copy of the library that was loaded after them", async () => {
  write('jsdom-with-fetch.cjs', code("Real behaviour in Jest's jsdom", 'cjs'));
  const projects = Object.entries(suites).map(([name, suite]) => {
    write(`${name}.setup.cjs`, asCommonJs(setUps[name]));
    const start = "const vi = jest; jest.resetModules(); const { limitedFetch } = require('limited-fetch');";
    write(`${name}.jest.cjs`, start + suite);
    return {
      testMatch: [`**/${name}.jest.cjs`],
      setupFilesAfterEnv: [`./${name}.setup.cjs`],
      testEnvironment: name === 'real' ? './jsdom-with-fetch.cjs' : 'jsdom',
      transform: {},
    };
  });
  write('jest.config.json', { projects });
  expect(await resultsOf('jest', ['--json', '--runInBand', '--no-watchman'])).toEqual({ passed: 4, failure: null });
});

test('the set-ups work in Vitest, from an ES module on the CommonJS copy', async () => {
  const projects = ['fetch', 'real'].map((name) => {
    write(`${name}.setup.mjs`, setUps[name]);
    const start = `import { createRequire } from 'node:module';
      import { expect, test, vi } from 'vitest';
      const { limitedFetch } = createRequire(import.meta.filename)('limited-fetch');`;
    write(`${name}.vitest.mjs`, start + suites[name]);
    return { test: { name, include: [`${name}.vitest.mjs`], setupFiles: `./${name}.setup.mjs`, environment: 'jsdom' } };
  });
  write('vitest.config.mjs', `export default ${JSON.stringify({ test: { projects } })}`);
  expect(await resultsOf('vitest', ['run', '--reporter=json'])).toEqual({ passed: 3, failure: null });
});
