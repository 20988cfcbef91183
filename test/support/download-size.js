import { gzipSync } from 'node:zlib';
import { build } from 'vite';

export const MAIN_IMPORT = "export { limitedFetch } from 'limited-fetch';";

/** The bytes that a module of this code adds to an app, once Vite has bundled it. */
export async function downloadSize(code) {
  const entry = {
    name: 'entry',
    resolveId: (id) => (id === 'entry' ? id : null),
    load: (id) => (id === 'entry' ? code : null),
  };
  const rolldownOptions = { input: 'entry', preserveEntrySignatures: 'strict' };
  const { output } = await build({ logLevel: 'silent', plugins: [entry], build: { write: false, rolldownOptions } });
  // A chunk that is loaded later is downloaded too.
  const minified = Buffer.from(output.map((chunk) => chunk.code ?? '').join(''));
  return { minified: minified.length, gzipped: gzipSync(minified, { level: 9 }).length };
}
