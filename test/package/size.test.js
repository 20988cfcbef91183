import { expect, test } from 'vitest';
import { downloadSize, MAIN_IMPORT } from '../support/download-size.js';

test('import { limitedFetch } adds at most 37,099 bytes gzipped', async () => {
  const { gzipped } = await downloadSize(MAIN_IMPORT);
  expect(gzipped).toBeLessThanOrEqual(37_099);
  // A bundle that lost the client would pass any bound.
  expect(gzipped).toBeGreaterThan(5000);
});
