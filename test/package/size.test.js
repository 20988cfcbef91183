import { expect, test } from 'vitest';
import { downloadSize, MAIN_IMPORT } from '../support/download-size.js';

test('import { limitedFetch } adds at most 38,500 bytes gzipped', async () => {
  const { gzipped } = await downloadSize(MAIN_IMPORT);
  expect(gzipped).toBeLessThanOrEqual(38_500);
  // A bundle that lost the client would pass any bound.
  expect(gzipped).toBeGreaterThan(5000);
});
