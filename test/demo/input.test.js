import { expect, test } from 'vitest';
import { nextPage } from '../../demo/github.ts';
import { parseName } from '../../demo/name.ts';
import { readQuery, writeQuery } from '../../demo/query.ts';

test.each([
  ' Sample-User ',
  '@sample-user',
  'github.com/sample-user/repo',
  'https://www.github.com/sample-user?tab=stars',
  'https://github.com/orgs/sample-user/people',
  'git@github.com:sample-user/repo.git',
])('finds the name in %j', (text) => {
  expect(parseName(text)).toBe('sample-user');
});

test.each(['', 'two words', '..', 'a'.repeat(40), 'https://example.com/a'])('finds no name in %j', (text) => {
  expect(parseName(text)).toBeUndefined();
});

test('a look-up survives the address bar', () => {
  const query = { user: 'a&b', count: 200, forks: true };
  expect(readQuery(writeQuery(query, true))).toEqual(query);
});

test('follows a next link only to GitHub', () => {
  const url = 'https://api.github.com/user/1/repos?page=3';
  expect(nextPage(`<x>; rel="prev", <${url}>; rel="next"`)).toBe(url);
  expect(nextPage('<https://api.github.com.example/a>; rel="next"')).toBeUndefined();
});
