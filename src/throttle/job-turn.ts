// Lone calls go first, but cannot starve a job.

import { priorityOf } from '../call/background.js';
import { PROMPT_MS } from '../rules/flights.js';
import { isJob } from '../rules/jobs.js';
import { byPriority } from '../scheduler/queue.js';
import type { CallRound } from './ticket.js';

/** Above every other. A job's call with this priority leaves no room either. */
export const PROMOTED = 2;
const MOST_PASSES = 4;

/** Gives the next turn to a job once so many lone calls that had to wait have gone before it. */
export function createJobTurn(): (round: CallRound) => void {
  let passes = 0;
  return ({ admitted, self: { queue } }) => {
    for (const [{ call }] of admitted)
      passes = isJob(call) ? 0 : passes + Number(performance.now() - call.madeAt > PROMPT_MS);
    if (passes < MOST_PASSES) return;
    const [next] = queue
      .all()
      .filter(({ call }) => isJob(call))
      .sort(byPriority);
    if (next) queue.reorder((ticket) => (ticket === next ? PROMOTED : priorityOf(ticket.call)));
    passes = 0;
  };
}
