import fc from 'fast-check';
import { readRateLimit } from 'limited-fetch';
import { expect, test, vi } from 'vitest';
import { cases, now } from './cases.json';

// A date without a zone must not be read as local time.
vi.stubEnv('TZ', 'America/New_York');

const read = (headers, status = 200) => readRateLimit(new Response(null, { status, headers }), now);

test.each(cases)('reads $id', ({ status, headers, expect: expected }) => {
  const { quotas, ...tightest } = read(headers, status);
  expect(tightest).toEqual(expected);
});

test.each([
  [
    { 'x-rate-limit-requests-quota': '150', 'x-rate-limit-requests-left': '35', 'x-rate-limit-time-reset-ms': '3000' },
    { limit: 150, remaining: 35, resetInMs: 3000 },
  ],
  [
    { 'x-acme-ratelimit': '60', 'x-acme-ratelimit-used': '2' },
    { limit: 60, remaining: 58 },
  ],
  [{ 'x-minlimit-remaining': '7', 'x-daylimit-remaining': '4000' }, { remaining: 7 }],
  [
    { 'x-quota-remaining': '3', 'x-quota-reset': `${(now + 5000) * 1000}` },
    { remaining: 3, resetInMs: 5000 },
  ],
  [{ 'x-pagination-limit': '20', 'x-pagination-limit-count': '20' }, {}],
  [{ 'retry-after': 'Tue, 31 Feb 2026 12:00:00 GMT' }, {}],
  [{ ratelimit: `"${'a'.repeat(2048)}";r=1;t=1` }, {}],
])('reads a family that it was not told about, and ignores look-alikes: %#', (headers, expected) => {
  const { quotas, ...tightest } = read(headers);
  expect(tightest).toEqual(expected);
});

test('lists every request quota, and one policy only once', () => {
  const count = (id) => read(cases.find((each) => each.id === id).headers).quotas.length;
  expect(['ietf-10-two-policies', 'express-legacy-and-draft6', 'kong', 'strava'].map(count)).toEqual([2, 1, 2, 4]);
});

test('never throws, and gives only finite numbers from 0, whatever the fields hold', () => {
  const names = fc.constantFrom(...new Set(cases.flatMap(({ headers }) => Object.keys(headers))));
  const pieces = fc.constantFrom(...'" \\ , ; = : / - . 0 1 99 1768478452 r t q w s ms GMT limit Jan'.split(' '), ' ');
  const values = fc.oneof(fc.string(), fc.string({ unit: pieces }), fc.string({ unit: pieces, size: 'large' }));
  fc.assert(
    fc.property(fc.dictionary(names, values), fc.constantFrom(200, 429), (headers, status) => {
      const { quotas, ...tightest } = read(headers, status);
      const numbers = [tightest, ...quotas].flatMap(Object.values);
      expect(numbers.filter((number) => !(Number.isFinite(number) && number >= 0))).toEqual([]);
    }),
    { seed: 1, numRuns: 1000 },
  );
});
