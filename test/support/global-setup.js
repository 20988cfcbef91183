import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, programs } from './programs.js';
import { buildScriptTag } from './servers.js';

export default async function setup() {
  const missing = Object.entries(programs)
    .filter(([name]) => !findProgram(name))
    .map(
      ([name, { setting, debian }]) =>
        `Left out: the tests that need ${name}. Install it (Debian: ${debian}) or set ${setting}.`,
    );
  if (missing.length && process.env.CI === 'true') throw new Error(missing.join('\n'));
  const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-build-'));
  process.env.SCRIPT_TAG_FILE = join(folder, 'limited-fetch.js');
  writeFileSync(process.env.SCRIPT_TAG_FILE, await buildScriptTag());
  return () => {
    rmSync(folder, { recursive: true });
    for (const line of missing) console.warn(line);
  };
}
