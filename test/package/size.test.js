import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { downloadSize, LITE_IMPORT, MAIN_IMPORT } from '../support/download-size.js';
import { scriptTag } from '../support/servers.js';

test.each([
  [MAIN_IMPORT, 37_090],
  [LITE_IMPORT, 8000],
])('%s adds at most %i bytes gzipped', async (code, mostBytes) => {
  const { gzipped } = await downloadSize(code);
  expect(gzipped).toBeLessThanOrEqual(mostBytes);
  // A bundle that lost the client would pass any bound.
  expect(gzipped).toBeGreaterThan(5000);
});

test('the lite script tag is at most 8,000 bytes gzipped', async () => {
  expect(gzipSync(await scriptTag('lite'), { level: 9 }).length).toBeLessThanOrEqual(8000);
});
