import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

/** Builds a script against the source, so that a plain Node process can run it, and returns its path. */
export async function bundleForNode(url) {
  const script = fileURLToPath(url);
  const outDir = join(process.cwd(), 'test/node_modules/.cache/limited-fetch', basename(script, '.js'));
  // Under node_modules a .js file would be taken for CommonJS.
  const output = { entryFileNames: 'main.mjs', chunkFileNames: '[name]-[hash].mjs' };
  await build({
    logLevel: 'silent',
    build: { ssr: script, outDir, rolldownOptions: { output } },
  });
  return join(outDir, 'main.mjs');
}
