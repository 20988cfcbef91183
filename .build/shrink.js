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

/** The outermost blocks inside a node. */
function* blocksIn(node) {
  for (const child of Object.values(node)) {
    if (child?.type === 'BlockStatement') yield child;
    else if (child && typeof child === 'object') yield* blocksIn(child);
  }
}

/** Arrow functions are shorter. They go first in their block, as a declared function can be used before its place. */
function toArrows(code) {
  function render(node) {
    let [text, at] = ['', node.start];
    for (const block of [...blocksIn(node)].sort((a, b) => a.start - b.start)) {
      text += `${code.slice(at, block.start)}{${renderBlock(block)}}`;
      at = block.end;
    }
    return text + code.slice(at, node.end);
  }

  function renderBlock({ body: statements }) {
    const [arrows, others] = [[], []];
    for (const statement of statements) {
      const { type, id, body, async, generator, start, end } = statement.declaration ?? statement;
      const needsFunction = generator || /\b(this|arguments)\b/.test(code.slice(start, end));
      if (type !== 'FunctionDeclaration' || needsFunction) others.push(render(statement));
      else {
        const arrow = `${async ? 'async' : ''}${code.slice(id.end, body.start)}=>{${renderBlock(body)}}`;
        arrows.push(`${code.slice(statement.start, start)}const ${id.name}=${arrow}`);
      }
    }
    return [...arrows, ...others].join(';');
  }

  return renderBlock(parseAst(code));
}

/** Functions keep their names, for stack traces. */
const INLINING = {
  module: true,
  ecma: 2022,
  mangle: false,
  compress: { passes: 3, lhs_constants: false, pure_getters: true, unsafe_arrows: true, keep_fargs: false },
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
