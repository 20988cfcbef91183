import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { downloadSize, LITE_IMPORT, MAIN_IMPORT } from '../support/download-size.js';
import { scriptTag } from '../support/servers.js';

// These are ceilings, not targets: no name, message or clear `if` is given up for bytes.
describe.each([
  ['main', MAIN_IMPORT, 43_000],
  ['lite', LITE_IMPORT, 10_500],
])('the %s entry', (entry, code, mostBytes) => {
  test(`adds at most ${mostBytes} bytes gzipped to an app`, async () => {
    const { gzipped } = await downloadSize(code);
    expect(gzipped).toBeLessThanOrEqual(mostBytes);
    // A bundle that lost the client would pass any bound.
    expect(gzipped).toBeGreaterThan(5000);
  });

  test('has a script tag of at most 500 bytes more', async () => {
    expect(gzipSync(await scriptTag(entry), { level: 9 }).length).toBeLessThanOrEqual(mostBytes + 500);
  });
});
