// Does to each module what an app's minifier cannot or does not: short names for internal properties, and inlining.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { minify } from 'terser';
import { normalizePath, parseAst } from 'vite';

const SOURCE = normalizePath(fileURLToPath(new URL('../src/', import.meta.url)));
const LETTERS = 'etnrisoaulcdfhpmgvbywkxjqzETNRISOAULCDFHPMGVBYWKXJQZ';

const shortNameOf = (index) => LETTERS[index % LETTERS.length] + (Math.floor(index / LETTERS.length) || '');

function* propertiesIn(node) {
  if (!node || typeof node !== 'object') return;
  const name = node.type === 'MemberExpression' ? node.property : node.key;
  if (name?.type === 'Identifier' && !node.computed) yield { ...name, isShorthand: node.shorthand };
  for (const child of Object.values(node)) yield* propertiesIn(child);
}

function shortenNames(code, shortNames) {
  const found = [...propertiesIn(parseAst(code))].filter(({ name }) => shortNames.has(name));
  let shortened = code;
  for (const { name, start, end, isShorthand } of found.sort((a, b) => b.start - a.start)) {
    const replacement = shortNames.get(name) + (isShorthand ? `: ${name}` : '');
    shortened = shortened.slice(0, start) + replacement + shortened.slice(end);
  }
  return shortened;
}

/** Arrow functions are shorter. They go first, as a declared function can be used before its place. */
function toArrows(code) {
  const textOf = (from, to) => code.slice(from, to);
  const [arrows, others] = [[], []];
  for (const statement of parseAst(code).body) {
    const { type, id, body, async, generator, start } = statement.declaration ?? statement;
    const text = textOf(statement.start, statement.end);
    if (type !== 'FunctionDeclaration' || generator || /\b(this|arguments)\b/.test(text)) others.push(text);
    else {
      const arrow = `${async ? 'async' : ''}${textOf(id.end, body.start)}=>${textOf(body.start, body.end)}`;
      arrows.push(`${textOf(statement.start, start)}const ${id.name}=${arrow}`);
    }
  }
  return [...arrows, ...others].join(';');
}

/** Functions keep their names, for stack traces. */
const INLINING = {
  module: true,
  ecma: 2022,
  mangle: false,
  compress: { passes: 3, pure_getters: true },
  format: { preserve_annotations: true },
};

export function shrink() {
  const names = readFileSync(new URL('internal-names.txt', import.meta.url), 'utf8').match(/\w+/g);
  const shortNames = new Map(names.map((name, index) => [name, shortNameOf(index)]));
  return {
    name: 'shrink',
    apply: 'build',
    async transform(code, id) {
      if (!id.startsWith(SOURCE)) return;
      const inlined = await minify(shortenNames(code, shortNames), structuredClone(INLINING));
      return { code: toArrows(inlined.code), map: null };
    },
  };
}
