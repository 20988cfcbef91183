import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { bundleForNode } from '../support/bundle.js';
import { liveBytes } from './live-bytes.js';

const MOST_GROWTH = 50_000;

let probe;
beforeAll(async () => {
  probe = await bundleForNode(new URL('memory-probe.js', import.meta.url));
});

async function growthOver(workload) {
  const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-heap-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [early, late] = ['early', 'late'].map((name) => join(folder, name));
  // Dropping the code that ran only at the start would free enough to hide a small leak.
  const flags = ['--expose-gc', '--no-flush-bytecode'];
  await promisify(execFile)(process.execPath, [...flags, probe, workload, early, late]);
  return liveBytes(late) - liveBytes(early);
}

test.each([
  'a million streamed items',
  '100,000 jobs with a timeout and a parent, on one signal',
  '30,000 calls over 1,000 origins',
])(
  'the heap stays flat over %s',
  async (workload) => expect(await growthOver(workload)).toBeLessThan(MOST_GROWTH),
  180_000,
);

test('the measure catches a leak of one small object a call, within 5,000 calls', async () => {
  expect(await growthOver('calls that each leak one small object')).toBeGreaterThan(MOST_GROWTH);
});
