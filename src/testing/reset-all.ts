import { type Resettable, registry } from '../client/internals.js';
import { allOutgoing } from '../client/outgoing.js';
import { locksOf } from '../scheduler/budget/owners.js';
import { createBudget } from '../scheduler/budget/record.js';
import type { Origins } from '../throttle/origins.js';

/** Timers may be fake, so time passes in promise jobs alone. A call needs far fewer to reach its next wait. */
const JOBS_TO_UNWIND = 100;
const MOST_PASSES = 10;

function endCalls(origins: Origins): void {
  origins.interruptions.abandon();
  origins.clear();
  for (const scheduler of [...origins.schedulers.values()]) {
    // A body that never ends holds its lock for good.
    for (const key of locksOf(scheduler.owner)) scheduler.unlock(key);
  }
  origins.setPaused(false);
}

async function empty({ budgets, responses, settings }: Resettable): Promise<void> {
  responses.forget('');
  // Clearing also makes later requests bypass the browser's own cache, which a simulated browser does not have.
  if (globalThis.indexedDB) await responses.invalidate('');
  // Other processes may rely on what is in Redis.
  if (settings?.().store) return;
  for (const key of (await budgets.keys?.()) ?? []) await budgets.update(key, () => createBudget(Date.now()));
}

async function reset(): Promise<void> {
  const all = [...registry().all].flatMap((reference) => reference.deref() ?? []);
  const clients = all.flatMap(({ origins }) => origins ?? []);
  // A call that was between two waits is caught by the next pass.
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    if (pass > 1 && !clients.some(({ schedulers }) => schedulers.size)) break;
    clients.forEach(endCalls);
    for (let job = 0; job < JOBS_TO_UNWIND; job++) await undefined;
  }
  allOutgoing().clear();
  await Promise.all(all.map(empty));
}

let resetting: Promise<void> | undefined;

/**
 * Makes every client forget its calls, pauses, spent rates, learned limits and cache. Options and listeners stay.
 * Unfinished calls never settle, so they cannot fail a later test. Calls made meanwhile wait until it is done.
 */
export function resetAll(): Promise<void> {
  const shared = registry();
  const hold: typeof shared.divert = async (args, { enter }) => {
    await resetting;
    return enter(...args);
  };
  // Calls that pass through leave nothing to reset.
  shared.divert ??= hold;
  resetting ??= reset().finally(() => {
    resetting = undefined;
    if (shared.divert === hold) shared.divert = undefined;
  });
  return resetting;
}
