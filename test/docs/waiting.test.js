import { mkdirSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { format } from 'node:util';
import { JSDOM } from 'jsdom';
import { limitedFetch } from 'limited-fetch';
import { resetAll } from 'limited-fetch/testing';
import { compile } from 'svelte/compiler';
import { build, transformWithOxc } from 'vite';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { compileScript, parse } from 'vue/compiler-sfc';
import { codeUnder } from '../support/examples.js';
import { reply, tick, useFakeClock } from '../support/fake-clock.js';

const ITEMS = 'https://api.example.com/items?key=SECRET';
const FOLDER = resolve('test/node_modules/.cache/limited-fetch/waiting');
const PAGES = {
  watch: 'reference/client',
  'Why is my call waiting?': 'start/troubleshooting',
};
const code = (heading, language) =>
  codeUnder(`docs/${PAGES[heading] ?? 'frameworks/components'}.md`, heading, language);

function save(name, source) {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${FOLDER}/${name}.js`, source);
  return `${FOLDER}/${name}.js`;
}

/** Runs a plain example on this file's client. */
const run = (heading, result = '') =>
  new Function(
    'limitedFetch',
    `return (async () => { ${code(heading).replace(/^import .*/, '')}; return ${result} })()`,
  )(limitedFetch);

useFakeClock();
let lines;
beforeEach(() => {
  lines = [];
  vi.spyOn(console, 'log').mockImplementation((...args) => lines.push(format(...args)));
  let calls = 0;
  vi.stubGlobal('fetch', async () => (calls++ ? reply() : reply(429, { 'retry-after': 12 })));
});
afterEach(async () => {
  await resetAll();
  limitedFetch.configure({ debug: false });
  vi.restoreAllMocks().unstubAllGlobals();
});

test('follow the status', async () => {
  onTestFinished(await run('watch', 'stop'));
  limitedFetch(ITEMS);
  await tick();
  expect(lines.at(-1)).toBe(/\/\/ (.*)\n}/.exec(code('watch'))[1]);
});

test('find out why a call waits', async () => {
  await run('Why is my call waiting?');
  limitedFetch(ITEMS);
  await tick();
  expect(lines).toEqual(code('Why is my call waiting?', 'text').trim().split('\n'));
});

/** How each framework's component is compiled, and a script that mounts it and gives the unmount. */
const frameworks = {
  React: [
    async (source) => (await transformWithOxc(source, 'Waiting.jsx')).code,
    `import { createElement, StrictMode } from 'react';
    import { createRoot } from 'react-dom/client';
    const root = createRoot(document.body.firstChild);
    root.render(createElement(StrictMode, null, createElement(Waiting)));
    window.unmount = () => root.unmount();`,
  ],
  Vue: [
    (source) => compileScript(parse(source).descriptor, { id: 'waiting', inlineTemplate: true }).content,
    `import { createApp } from 'vue';
    const app = createApp(Waiting);
    app.mount(document.body.firstChild);
    window.unmount = () => app.unmount();`,
  ],
  Svelte: [
    (source) => compile(source, {}).js.code,
    `import { mount, unmount } from 'svelte';
    const app = mount(Waiting, { target: document.body.firstChild });
    window.unmount = () => unmount(app);`,
  ],
};

const VUE_FLAGS = ['__VUE_OPTIONS_API__', '__VUE_PROD_DEVTOOLS__', '__VUE_PROD_HYDRATION_MISMATCH_DETAILS__'];

async function bundle(name) {
  const [compileComponent, mount] = frameworks[name];
  save(name, await compileComponent(code(name, '\\w+')));
  const entry = save(`mount-${name}`, `import Waiting from './${name}.js';\n${mount}`);
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'silent',
    define: { 'process.env.NODE_ENV': '"development"', ...Object.fromEntries(VUE_FLAGS.map((flag) => [flag, false])) },
    build: {
      write: false,
      minify: false,
      lib: { entry, formats: ['iife'], name: 'app' },
      rolldownOptions: { external: ['limited-fetch'], output: { globals: { 'limited-fetch': 'library' } } },
    },
  });
  return output[0].code;
}

test.each(Object.keys(frameworks))('%s counts a wait down, and lets go when unmounted', async (name) => {
  vi.useRealTimers();
  const script = await bundle(name);
  vi.useFakeTimers();
  const complaints = [vi.spyOn(console, 'error'), vi.spyOn(console, 'warn')];
  vi.spyOn(console, 'info').mockImplementation(() => {});
  const { window } = new JSDOM('<main></main>', { runScripts: 'outside-only' });
  window.library = { limitedFetch };
  window.eval(script);
  const textAfter = async (ms) => {
    await tick(ms);
    return window.document.querySelector('[role=status]').textContent.trim();
  };
  expect(await textAfter(10)).toBe('');
  limitedFetch(ITEMS);
  expect([await textAfter(10), await textAfter(1000), await textAfter(11_000)]).toEqual([
    'Waiting for the limit, 12 s',
    'Waiting for the limit, 11 s',
    '',
  ]);

  vi.stubGlobal('fetch', async () => reply(429, { 'retry-after': 3600 }));
  await limitedFetch(ITEMS);
  // The limit is spent, but no call is waiting for it.
  expect(await textAfter(10)).toBe('');
  window.unmount();
  await tick(10);
  expect([vi.getTimerCount(), ...complaints.flatMap(({ mock }) => mock.calls)]).toEqual([0]);
});
