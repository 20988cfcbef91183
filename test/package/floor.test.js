import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { build, resolveConfig } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { usesPastFloor } from './floor-rules.js';

const OFFENDING = [
  ['URL.canParse(text)', 'api.URL.canParse_static'],
  ['globalThis.AbortSignal.timeout(1)', 'api.AbortSignal.timeout_static'],
  ['const { any } = AbortSignal', 'api.AbortSignal.any_static'],
  ['const Alias = Response; Alias.json(1)', 'api.Response.json_static'],
  ['response.bytes()', 'api.Response.bytes'],
  ["response[text ? 'bytes' : 'text']()", 'api.Response.bytes'],
  ['response?.headers.getSetCookie()', 'api.Headers.getSetCookie'],
  ['new Request(text).body', 'api.Request.body'],
  ['new URL(text).searchParams.size', 'api.URLSearchParams.size'],
  ['requestIdleCallback(() => {})', 'api.Window.requestIdleCallback'],
  ['if (CompressionStream) text', 'api.CompressionStream'],
  ['class Own extends CompressionStream {}', 'api.CompressionStream'],
  ["new ReadableStream({ type: 'bytes' })", 'api.ReadableByteStreamController'],
  ['for await (const chunk of response.body!) chunk', 'api.ReadableStream.@@asyncIterator'],
  ["fetch(text, { priority: 'low' })", 'api.fetch.options_parameter.priority'],
  ['[1].findLast(Boolean)', 'javascript.builtins.Array.findLast'],
  ['([1] as const).toSorted()', 'javascript.builtins.Array.toSorted'],
  ['new Uint8Array().toReversed()', 'javascript.builtins.TypedArray.toReversed'],
  ['text.isWellFormed()', 'javascript.builtins.String.isWellFormed'],
  ['Promise.withResolvers()', 'javascript.builtins.Promise.withResolvers'],
  ['Object.groupBy([], String)', 'javascript.builtins.Object.groupBy'],
  ['new Set().union(new Set())', 'javascript.builtins.Set.union'],
  ['new Map().keys().toArray()', 'javascript.builtins.Iterator.toArray'],
  ['new Intl.Segmenter()', 'javascript.builtins.Intl.Segmenter'],
  ['/(?<=a)b/.test(text)', 'javascript.regular_expressions.lookbehind_assertion'],
  ["new RegExp('(?<!a)b')", 'javascript.regular_expressions.lookbehind_assertion'],
  ['try { /(?<=a)b/.test(text) } catch {}', 'javascript.regular_expressions.lookbehind_assertion'],
  ['class Own { static {} }', 'javascript.classes.static.initialization_blocks'],
  ['/a/v.test(text)', 'javascript.builtins.RegExp.unicodeSets'],
  ['if (URL.canParse(text)) text', 'api.URL.canParse_static'],
  ['if (!URL.canParse) URL.canParse(text)', 'api.URL.canParse_static'],
  ['if (AbortSignal.any) URL.canParse(text)', 'api.URL.canParse_static'],
  ['if (URL.canParse || text) URL.canParse(text)', 'api.URL.canParse_static'],
  ['if (URL.canParse) return; URL.canParse(text)', 'api.URL.canParse_static'],
  ['try { await fetch(text); URL.canParse(text) } catch {}', 'api.URL.canParse_static'],
];

const ALLOWED = [
  'structuredClone([1].at(-1)); Object.hasOwn({}, text); new AbortController().signal.throwIfAborted()',
  'const own = { findLast() {} }; own.findLast()',
  'let controller: ReadableByteStreamController',
  'URL.canParse?.(text)',
  '!!(text ?? new Request(text).keepalive)',
  'if (AbortSignal.any) AbortSignal.any([])',
  'if (!AbortSignal.any) return; AbortSignal.any([])',
  "'bytes' in response && response.bytes()",
  "typeof CompressionStream === 'undefined' ? text : new CompressionStream('gzip')",
  "try { new ReadableStream({ type: 'bytes' }) } catch {}",
  "\n// Past the floor: an unknown field is ignored.\nfetch(text, { priority: 'low' })",
];

const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-floor-'));
const samples = [...OFFENDING.map(([code]) => code), ...ALLOWED];
let uses;

function write(name, code) {
  writeFileSync(join(folder, name), code);
  return join(folder, name);
}

const featuresIn = (code) =>
  uses.filter(({ file }) => basename(file) === `sample-${samples.indexOf(code)}.ts`).map(({ feature }) => feature);

beforeAll(() => {
  const sources = readdirSync('src', { recursive: true }).filter((name) => /\.[cm]?tsx?$/.test(name));
  expect(sources).toContain(join('cache', 'layer.ts'));
  uses = usesPastFloor([
    ...sources.map((name) => join('src', name)),
    ...samples.map((code, n) =>
      write(`sample-${n}.ts`, `export async function run(text: string, response: Response) { ${code} }`),
    ),
  ]);
});

afterAll(() => rmSync(folder, { recursive: true }));

test('src uses nothing that the oldest supported browsers lack, unless it checks first', () => {
  expect(uses.filter(({ file }) => file.startsWith('src'))).toEqual([]);
});

test.each(OFFENDING)('the check finds %s', (code, feature) => {
  expect(featuresIn(code)).toEqual([feature]);
});

test.each(ALLOWED)('the check allows %s', (code) => {
  expect(featuresIn(code)).toEqual([]);
});

test.each(['library', 'script-tag', 'production'])(
  'the %s build rewrites syntax that is newer than ES2022',
  async (mode) => {
    const entry = write('syntax.js', 'export function run(open) { using resource = open(); resource.use(); }');
    async function builtFor(target) {
      const [{ output }] = await build({
        configFile: false,
        logLevel: 'silent',
        build: { target, write: false, lib: { entry, formats: ['es'] } },
      });
      return output[0].code;
    }
    const { target } = (await resolveConfig({ mode }, 'build')).build;
    expect(await builtFor('esnext')).toMatch(/\busing \w+ =/);
    expect(await builtFor(target)).not.toMatch(/\busing \w+ =/);
  },
);
