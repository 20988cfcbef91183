import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sha256 } from '../../src/common/sha256.js';

test("agrees with Node's SHA-256", () => {
  const inputs = fc.oneof(fc.uint8Array({ maxLength: 300, size: 'max' }), fc.string({ unit: 'grapheme' }));
  fc.assert(
    fc.property(inputs, (input) => void expect(sha256(input)).toBe(createHash('sha256').update(input).digest('hex'))),
    { seed: 1, numRuns: 500 },
  );
});
