import { expect, test } from 'vitest';
import { createClickWorlds, sharesOf } from './clicks.js';
import { scoreClickWorlds } from './launch.js';

const TIMEOUT_MS = 240_000;

test(
  'beside a marked job most clicks are prompt, and the job is served whole',
  async () => {
    const worlds = createClickWorlds(1, [
      { size: 100, perMs: 60_000 },
      { size: 60, perMs: 3_600_000 },
    ]);
    const results = await scoreClickWorlds(worlds, { names: ['marked'], timeoutMs: TIMEOUT_MS });
    for (const [told, least] of Object.entries({ counts: 90, rate: 92, silent: 58 })) {
      const { prompt, jobServed } = sharesOf(results, told, 'marked');
      expect.soft(prompt, told).toBeGreaterThanOrEqual(least);
      expect.soft(jobServed, told).toBe(100);
    }
  },
  TIMEOUT_MS,
);
