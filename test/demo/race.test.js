import { expect, test } from 'vitest';
import { runLane, tallyOf } from '../../demo/race/lane.ts';
import { tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

async function race(runner) {
  const startedAt = Date.now();
  const lane = runLane(runner, () => Date.now() - startedAt);
  await tick(10_000);
  await lane.finished;
  return tallyOf(lane);
}

test('fetch is refused for all that is over the limit', async () => {
  expect(await race('plain')).toEqual({ answered: 8, refused: 16, lastAnswerMs: 220 });
});

test('limitedFetch learns the limit in each race, and takes three windows with no refusal', async () => {
  const first = await race('limited');
  expect(first).toMatchObject({ answered: 24, refused: 0 });
  expect(first.lastAnswerMs).toBeGreaterThan(2000);
  expect(await race('limited')).toMatchObject({ answered: 24, refused: 0 });
});
