import { beforeAll, describe, expect, test } from 'vitest';
import { CASES } from './cases.js';
import { judgeCases, scoreWorlds } from './launch.js';
import { times } from './lists.js';
import { createWorld, DECK_SIZE, FULL_COUNT } from './population.js';

/** Far more than the worlds need, as other tests may share the cores. */
const TIMEOUT_MS = 240_000;
/** The package's own entries among the contenders. */
const ENTRIES = ['current', 'lite'];

describe('in seeded worlds', () => {
  let results;
  beforeAll(async () => {
    // One world of every kind, and all those in which only some routes fail: there a client may turn the others away.
    const worlds = times(FULL_COUNT, (index) => createWorld(1, index)).filter(
      ({ index, family }) => index < DECK_SIZE || ['broken endpoint', 'partial outage'].includes(family),
    );
    results = await scoreWorlds(worlds, { names: ['released', ...ENTRIES], timeoutMs: TIMEOUT_MS });
  }, 2 * TIMEOUT_MS);

  const worldsWith = (figure, who) =>
    results.filter(({ scores }) => scores[who][figure]).map(({ text, scores }) => `${text}: ${scores[who][figure]}`);

  test.each(ENTRIES)('%s loses no call that fetch would have had served', (who) => {
    expect(worldsWith('lost', who)).toEqual([]);
  });

  test.each(ENTRIES)('%s settles every call', (who) => {
    expect(worldsWith('unsettled', who)).toEqual([]);
  });

  test('no error of the lite entry takes over 400 s', () => {
    expect(Math.max(...results.flatMap(({ scores }) => scores.lite.errorMs))).toBeLessThan(400_000);
  });

  test('release 04c0f1d loses calls, so these worlds can show a loss', () => {
    expect(worldsWith('lost', 'released')).not.toEqual([]);
  });
});

test.each([
  // A long job and clicks share 5 calls a second with another device, and are refused with a bare 429.
  ['two paces of one limit both count every call, so neither holds a click for long', 504, 145, 10_000],
  // The other device takes 80% of 3 calls a second. With no bound the gap grows to 30 s, and a click waits 26 minutes.
  ['refusals that another device causes at any speed do not stretch a gap without end', 702, 145, 600_000],
])(
  '%s',
  async (_, seed, index, mostHarmMs) => {
    const [{ scores }] = await scoreWorlds([createWorld(seed, index)], { names: ['current'], timeoutMs: TIMEOUT_MS });
    expect(scores.current.worstMs).toBeLessThan(mostHarmMs);
  },
  TIMEOUT_MS,
);

test(
  'the retries of the lite entry do not use up a limit that refuses without CORS headers',
  async () => {
    // Polling beside another device, and two jobs with clicks at a server that takes one or two calls at once.
    const worlds = [createWorld(604, 409), createWorld(404, 406), createWorld(8, 406)];
    const results = await scoreWorlds(worlds, { names: ['lite'], timeoutMs: TIMEOUT_MS });
    expect(results.map(({ scores }) => scores.lite.lost)).toEqual([0, 0, 0]);
  },
  TIMEOUT_MS,
);

describe('in the named cases', () => {
  const who = 'current';
  let results;
  beforeAll(async () => {
    results = await judgeCases(Object.keys(CASES), { names: [who], timeoutMs: TIMEOUT_MS });
  }, 2 * TIMEOUT_MS);

  // A case is named for what went wrong in it.
  for (const [name, { right }] of Object.entries(CASES)) {
    test(`${right} (not: ${name})`, () => {
      const [isRight, figure] = results[name].verdicts[who];
      expect(isRight, figure).toBe(true);
    });
  }
});
