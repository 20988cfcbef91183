// Gives internal properties short names in every build, which an app's minifier cannot safely do.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { minify } from 'terser';
import { normalizePath, parseAst } from 'vite';

const SOURCE = normalizePath(fileURLToPath(new URL('../src/', import.meta.url)));
const LETTERS = 'etnrisoaulcdfhpmgvbywkxjqzETNRISOAULCDFHPMGVBYWKXJQZ';

/** The list has the most used first, and they get one letter. No real property has such a name, or ends in a digit so. */
const shortNameOf = (index) => LETTERS[index % LETTERS.length] + (Math.floor(index / LETTERS.length) || '');

function* propertiesIn(node) {
  if (!node || typeof node !== 'object') return;
  const name = node.type === 'MemberExpression' ? node.property : node.key;
  if (name?.type === 'Identifier' && !node.computed) yield { ...name, isShorthand: node.shorthand };
  for (const child of Object.values(node)) yield* propertiesIn(child);
}

export function shortenNames() {
  const names = readFileSync(new URL('internal-names.txt', import.meta.url), 'utf8').match(/\w+/g);
  const shortNames = new Map(names.map((name, index) => [name, shortNameOf(index)]));
  return {
    name: 'shorten-names',
    apply: 'build',
    async transform(code, id) {
      if (!id.startsWith(SOURCE)) return;
      const found = [...propertiesIn(parseAst(code))].filter(({ name }) => shortNames.has(name));
      let shortened = code;
      for (const { name, start, end, isShorthand } of found.sort((a, b) => b.start - a.start)) {
        shortened =
          shortened.slice(0, start) + shortNames.get(name) + (isShorthand ? `: ${name}` : '') + shortened.slice(end);
      }
      const r = await minify(shortened, {
        module: true,
        ecma: 2022,
        mangle: false,
        compress: { passes: 3, ...JSON.parse(process.env.TC ?? '{}') },
        format: { beautify: true, preserve_annotations: true, comments: false },
      });
      return { code: r.code, map: null };
    },
  };
}
