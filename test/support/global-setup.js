import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, programs } from './programs.js';
import { buildScriptTag, ENTRIES } from './servers.js';

export default async function setup() {
  const missing = Object.entries(programs)
    .filter(([name]) => !findProgram(name))
    .map(
      ([name, { setting, debian }]) =>
        `Left out: the tests that need ${name}. Install it (Debian: ${debian}) or set ${setting}.`,
    );
  if (missing.length && process.env.CI === 'true') throw new Error(missing.join('\n'));
  const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-build-'));
  for (const [entry, { variable }] of Object.entries(ENTRIES)) {
    process.env[variable] = join(folder, `${entry}.js`);
    writeFileSync(process.env[variable], await buildScriptTag(entry));
  }
  return () => {
    rmSync(folder, { recursive: true });
    for (const line of missing) console.warn(line);
  };
}
