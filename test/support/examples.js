import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';

export const EXTRACTED = resolve('test/docs/extracted');
export const pages = [
  'README.md',
  ...readdirSync('docs', { recursive: true }).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

export const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');

/** An example is a script, or a client's options at the start of a line. */
const HEADING_OR_EXAMPLE = /^#+ (.*)$|^```[jt]s\n([\s\S]*?)^```|^`(\{ .* \})` Default/gm;

/** Writes each script in the manual as a module that exports its top-level names. Returns their paths by `page#heading`. */
export function extractExamples(folder = EXTRACTED) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  const examples = new Map();
  for (const page of pages) {
    let anchor;
    for (const [, heading, script, options] of readFileSync(page, 'utf8').matchAll(HEADING_OR_EXAMPLE)) {
      const code =
        script ?? `import { createLimitedFetch } from 'limited-fetch';\nconst api = createLimitedFetch(${options});`;
      if (heading) anchor = anchorOf(heading);
      else {
        const name = `${page}#${anchor}`;
        if (examples.has(name)) throw new Error(`Two examples under ${name}`);
        examples.set(name, `${folder}/${name.replace(/\W/g, '-')}.ts`);
        writeFileSync(examples.get(name), code.replace(/^(?=const |(async )?function )/gm, 'export '));
      }
    }
  }
  return examples;
}

/** The first block of code in this language under a page's heading. */
export function codeUnder(page, heading, language = 'js') {
  const [, section] = readFileSync(page, 'utf8').split(`## ${heading}\n`);
  return new RegExp(`^\`{3}${language}\n([^]*?)^\`{3}`, 'm').exec(section)[1];
}
