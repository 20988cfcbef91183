import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

test('every released type still compiles as it did', async () => {
  const tsc = ['node_modules/typescript/bin/tsc', '--project', 'test/released'];
  const { stdout, code } = await promisify(execFile)(process.execPath, tsc).catch((error) => error);
  expect({ stdout, code }).toEqual({ stdout: '', code: undefined });
});
