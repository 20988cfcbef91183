import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'vite';

/** It lies here, so that it finds the tests' packages. */
const ENTRY = fileURLToPath(new URL('entry.js', import.meta.url));

export const MAIN_IMPORT = "export { limitedFetch } from 'limited-fetch';";
export const LITE_IMPORT = "export { limitedFetch } from 'limited-fetch/lite';";

/** The bytes that a module of this code adds to an app, once Vite has bundled it. */
export async function downloadSize(code) {
  const entry = {
    name: 'entry',
    resolveId: (id) => (id === ENTRY ? id : null),
    load: (id) => (id === ENTRY ? code : null),
  };
  const rolldownOptions = { input: ENTRY, preserveEntrySignatures: 'strict' };
  const { output } = await build({ logLevel: 'silent', plugins: [entry], build: { write: false, rolldownOptions } });
  // A chunk that is loaded later is downloaded too.
  const minified = Buffer.from(output.map((chunk) => chunk.code ?? '').join(''));
  return { minified: minified.length, gzipped: gzipSync(minified, { level: 9 }).length };
}
