import { createLimitedFetch, readRateLimit } from 'limited-fetch';
import { expect, test } from 'vitest';
import { readDuration } from '../../src/common/options.js';

test.each([
  [250, ['250ms', '250 MS', '250 msec', '250 milliseconds', '.25s']],
  [1000, ['1s', '1 sec', '1secs', '1 Second', ' 1 s ']],
  [600_000, ['10m', '10 min', '10min', '10 mins', '10 minutes', '10\u00a0min']],
  [5_400_000, ['1.5h', '1.5 hrs', '1h30m', '1 hour 30 minutes', '1 hr, 30 min']],
  [172_800_000, ['2d', '2 Days', '2 DAYS']],
  [604_800_000, ['1w', '1 wk', '1 week']],
])('%i ms can be typed as %j', (ms, texts) => {
  expect(texts.map((text) => readDuration(text, 'ttl'))).toEqual(texts.map(() => ms));
});

test.each([
  '',
  '60',
  'min',
  '1 month',
  '1mo',
  '1y',
  '-1s',
  '1,5 h',
  '1 0s',
  '1.2.3w',
  '1h30',
  '1 mss',
  '5 meters',
  null,
])('%j is refused with the units', (ttl) =>
  expect(() => createLimitedFetch({ ttl })).toThrow('in ms, s, m, h, d or w; got'),
);

test('headers are read as strictly as servers write them', () => {
  const read = (value) => readRateLimit(new Response(null, { status: 429, headers: { 'retry-after': value } }));
  for (const value of ['10 min', '1w', '2 Days']) expect(read(value)).toEqual(read('nonsense'));
  expect(read('10m')).not.toEqual(read('nonsense'));
});

test.each([10, '10/s', [10]])('rate: %j shows the shape it wants', (rate) => {
  expect(() => createLimitedFetch({ rate })).toThrow('options.rate takes an object such as { limit: 10, per: "1s" }');
});
