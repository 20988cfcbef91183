import { expect, test } from 'vitest';
import { joinMarks, markedAt, markFor } from '../../src/cache/tiers/marks.ts';
import { API, START, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();
const DAY = 86_400_000;
const marked = (marks, ...paths) => paths.filter((path) => markedAt(marks, `${API}${path} hash`) === START);

test('a URL marks itself, and a prefix all that starts with it', () => {
  const marks = joinMarks(markFor(`${API}/a?x=1 `), markFor(`${API}/b/`));
  expect(marked(marks, '/a', '/a?x=1', '/a?x=12', '/b', '/b/1', '/c')).toEqual(['/a?x=1', '/b/1']);
});

test("a mark ends after a day, or with the browser's copy if that is later", async () => {
  const marks = joinMarks(markFor(`${API}/a `), markFor(`${API}/b `, 2 * DAY));
  await tick(DAY);
  expect([marked(marks, '/a', '/b'), Object.keys(joinMarks(marks)).length]).toEqual([['/b'], 1]);
});

test('too many marks widen to their origins, and then to everything', () => {
  const many = (urlOf) => joinMarks(...Array.from({ length: 101 }, (_, n) => markFor(`${urlOf(n)} `)));
  const byOrigin = many((n) => `${API}/${n}`);
  expect([marked(byOrigin, '/other'), markedAt(byOrigin, 'https://other.test/ hash')]).toEqual([['/other'], -Infinity]);
  expect(
    marked(
      many((n) => `https://${n}.test/`),
      '/other',
    ),
  ).toEqual(['/other']);
});
