import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findInternalNames } from '../../.build/find-internal-names.js';

test('the build shortens no name that is public, stored or shared. If this fails, run `npm run names`', () => {
  const internal = findInternalNames();
  const listed = readFileSync('.build/internal-names.txt', 'utf8').match(/\w+/g);
  expect(listed.filter((name) => !internal.includes(name))).toEqual([]);
  // One of each: an option, a result, a stored field, the platform's, and one that the testing entry uses.
  for (const name of ['maxPause', 'queuedMs', 'keepUntil', 'sweepAt', 'signal', 'abandon'])
    expect(internal).not.toContain(name);
  expect(internal).toContain('wakeSoon');
});
