import { findProgram, programs } from './programs.js';

export default function setup() {
  const missing = Object.entries(programs)
    .filter(([name]) => !findProgram(name))
    .map(
      ([name, { setting, debian }]) =>
        `Left out: the tests that need ${name}. Install it (Debian: ${debian}) or set ${setting}.`,
    );
  if (missing.length && process.env.CI === 'true') throw new Error(missing.join('\n'));
  return () => {
    for (const line of missing) console.warn(line);
  };
}
