import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { expect, test } from 'vitest';
import { importProblems } from './import-rules.js';

test('imports in src/ go one way', () => {
  const files = readdirSync('src', { recursive: true }).filter((file) => /\.[cm]?[jt]sx?$/.test(file));
  const sources = files.map((file) => [file.replaceAll(sep, '/'), readFileSync(join('src', file), 'utf8')]);
  expect(importProblems(Object.fromEntries(sources))).toEqual([]);
});

const problemsWith = (sources) =>
  importProblems({ 'index.ts': '', 'cache/layer.ts': '', 'call/send-gate.ts': '', ...sources });

test.each([
  "import { withCache } from '../cache/layer.js';",
  "import type { Layer } from '../cache/layer.js';",
  "import '../cache/layer.js';",
  "export * as cache from '../cache/layer.js';",
  "export type { Layer } from './../cache/layer.js';",
  "type Layer = import('../cache/layer.js').Layer;",
  "const load = () => import('../cache/layer.js');",
])('the check finds a wrong direction in: %s', (code) => {
  expect(problemsWith({ 'throttle/a.ts': code })).toEqual(['throttle/a.ts may not import cache/layer.ts']);
  expect(problemsWith({ 'client/a.ts': code })).toEqual([]);
});

test.each([
  [{ 'extras/a.ts': '' }, 'extras/a.ts is in a folder that the table lacks'],
  [{ 'throttle/a.ts': "import '../call/send-gate.js';" }, 'throttle/a.ts may not import call/send-gate.ts'],
  [{ 'call/a.ts': "import './send-gate.js';" }, 'call/a.ts may not import call/send-gate.ts'],
  [{ 'client/a.ts': "import 'limited-fetch';" }, 'client/a.ts may not import index.ts'],
  [{ 'client/a.ts': "import '../../demo/app.js';" }, 'client/a.ts imports ../demo/app.ts, which is no file of src/'],
  [
    { 'common/a.ts': "import './b.js';", 'common/b.ts': "import type { A } from './a.js';" },
    'Cycle: common/a.ts -> common/b.ts -> common/a.ts',
  ],
])('the check refuses %j', (sources, problem) => {
  expect(problemsWith(sources)).toEqual([problem]);
});
