import { getResponse } from 'msw';
import { expect, test } from 'vitest';
import { API } from '../../demo/github.ts';
import { createHandlers } from '../../demo/sandbox/handlers.ts';
import schema from './github-schema.json';

function sandbox(limit) {
  const handlers = createHandlers({ latencyMs: 0, limit });
  return (path, headers) => getResponse(handlers, new Request(API + path, { headers }));
}

const typeOf = (value) => (Number.isInteger(value) ? 'integer' : typeof value);

test("payloads agree with GitHub's OpenAPI description", async () => {
  const get = sandbox(60);
  const repositories = await (await get('/users/sample-user/repos')).json();
  expect(repositories).toHaveLength(30);
  for (const repository of repositories) {
    expect(Object.keys(repository)).toEqual(Object.keys(schema.repository));
    for (const [field, { type, nullable }] of Object.entries(schema.repository)) {
      if (!nullable || repository[field] !== null) expect(typeOf(repository[field])).toBe(type);
    }
  }
  const bytes = await (await get('/repos/sample-user/sample-1/languages')).json();
  expect(new Set(Object.values(bytes).map(typeOf))).toEqual(new Set([schema.languages.additionalProperties.type]));
});

test('a 304 is free only with a token, and a spent quota gives a 403', async () => {
  const get = sandbox(2);
  const path = '/users/sample-user/repos';
  const validator = { 'if-none-match': (await get(path)).headers.get('etag') };
  const answers = [
    await get(path, validator),
    await get(path),
    await get(path, { ...validator, authorization: 'Bearer sample-token' }),
  ];
  expect(answers.map(({ status, headers }) => `${status} ${headers.get('x-ratelimit-remaining')}`)).toEqual([
    '304 0',
    '403 0',
    '304 5000',
  ]);
});
