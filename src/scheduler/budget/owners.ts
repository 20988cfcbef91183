import { findPool } from './quotas.js';
import type { Budget, Hold } from './record.js';

/** A scheduler that has waited this long goes before one that has been served since. */
const PATIENCE_MS = 200;
/** How long the others stand back for it. A frozen tab costs them this once. */
const TURN_MS = 150;

export function countRunning({ owners }: Budget): number {
  let running = 0;
  for (const id in owners) running += owners[id]!.running;
  return running;
}

/** Frees what a closed, crashed or frozen tab held. If it comes back, its next update restores it. */
export function dropDeadOwners(budget: Budget, self: string): void {
  for (const id in budget.owners) {
    const owner = budget.owners[id]!;
    if (id === self || owner.aliveUntil > budget.now) continue;
    for (const draw of Object.values(owner.draws)) {
      const pool = findPool(budget, draw);
      if (pool) pool.unsure += draw.weight;
    }
    delete budget.owners[id];
  }
}

export function isClaimed({ owners }: Budget, self: string, claim: string): boolean {
  for (const id in owners) if (id !== self && owners[id]!.claims[claim]) return true;
  return false;
}

/** Stands back for the scheduler that has waited longest, so that a long queue starves nobody. */
export function turnHold({ turns, now }: Budget, self: string): Hold | undefined {
  let longest: string | undefined;
  let since = Math.min(turns[self]?.since ?? now, now - PATIENCE_MS);
  for (const id in turns) {
    const turn = turns[id]!;
    if (id === self) continue;
    if (now >= (turn.calledAt ?? Infinity) + TURN_MS) delete turns[id];
    else if (turn.since < since) {
      longest = id;
      since = turn.since;
    }
  }
  if (!longest) return;
  const turn = turns[longest]!;
  turn.calledAt ??= now;
  return { reason: 'other-tab', until: turn.calledAt + TURN_MS };
}

/** Records whether this scheduler still waits. One that was served, or had its chance, goes to the back. */
export function takeTurn({ turns, now }: Budget, self: string, waiting: boolean, served: boolean): void {
  const turn = turns[self];
  if (!waiting) delete turns[self];
  else if (!turn || served || turn.calledAt !== undefined) turns[self] = { since: now };
}

/** Whether any other scheduler has calls running or waiting. */
export function hasCompany({ owners, turns }: Budget, self: string): boolean {
  for (const id in owners) if (id !== self) return true;
  for (const id in turns) if (id !== self) return true;
  return false;
}
