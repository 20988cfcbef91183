import { expect, test } from 'vitest';
import { showPath } from '../../src/devtools/urls.ts';

test.each([
  ['/users/7/repos?page=2&sort=pushed', '/users/7/repos?page=2&sort=pushed'],
  ['/a?api_key=abc&pin=1234&pwd=hunter', '/a?api_key=…&pin=…&pwd=…'],
  ['/a?k=Zm9vYmFy&email=a@b.test', '/a?k=…&email=…'],
  ['/a?s3cr3t', '/a?…'],
  ['/a?page=1;token=abc', '/a?page=…'],
  ['/a#access_token=abc', '/a'],
  ['/hooks/0123456789abcdefghijKLMN/send', '/hooks/…/send'],
  ['/a;sid=abc/b', '/…/b'],
  ['/a;s=b/c', '/a;…/c'],
  ['/bot123:SECRET/getMe', '/…/getMe'],
  ['/reset/x7Kq92Lm', '/reset/…'],
])('%s is shown as %s', (path, shown) => {
  expect(showPath(new URL(path, 'https://api.test'))).toBe(shown);
});

test('a long URL is cut short', () => {
  expect(showPath(new URL(`https://api.test${'/a'.repeat(5000)}`))).toHaveLength(301);
});
