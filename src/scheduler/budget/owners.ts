// How the schedulers that share a budget get along. Only this file uses the stored names `draws` and `claims`.
import type { Budget, Lease, Owner, Turn, Wait } from './record.js';

/** A scheduler that has made no update for this long loses its slots. */
const ALIVE_MS = 3000;

export const createOwner = (): Owner => ({ aliveUntil: 0, running: 0, draws: {}, claims: {} });

export const isWorking = (owner: Owner): boolean => owner.running > 0 || Object.keys(owner.claims).length > 0;

export function countRunning(budget: Pick<Budget, 'owners'>): number {
  return Object.values(budget.owners).reduce((sum, owner) => sum + owner.running, 0);
}

/** One scheduler's calls in flight, by ticket. */
export const flightsOf = (owner: Owner): Record<number, object> => owner.draws;

export const inFlight = (owners: Owner[]): object[] => owners.flatMap((owner) => Object.values(owner.draws));

/** Frees a slot, once however often it is asked. */
export function freeSlot(owner: Owner, order: number, lease: Lease): void {
  if (lease.isOver) return;
  lease.isOver = true;
  owner.running--;
  if (lease.isListed) delete owner.draws[order];
}

/** Begins an update. It drops and returns the dead owners; one that comes back is restored by its next update. */
export function enter({ owners, now }: Budget, self: string, owner: Owner): Owner[] {
  owners[self] = owner;
  owner.aliveUntil = now + ALIVE_MS;
  const dead: Owner[] = [];
  for (const id of Object.keys(owners)) {
    if (owners[id]!.aliveUntil > now) continue;
    dead.push(owners[id]!);
    delete owners[id];
  }
  return dead;
}

/** Ends an update. A scheduler that still waits goes to the back if it was served, or had its chance. */
export function leave(budget: Budget, self: string, isWaiting: boolean, wasServed: boolean, weight: number): void {
  const { owners, turns, now } = budget;
  if (!isWaiting) delete turns[self];
  else {
    const since = !turns[self] || wasServed || isAwaited(budget, self) ? now : turns[self].since;
    turns[self] = { since, weight, aliveUntil: now + ALIVE_MS };
  }
  if (!isWorking(owners[self]!)) delete owners[self];
}

/** Whether others are standing back for this scheduler. */
export const isAwaited = (budget: Budget, self: string): boolean => budget.turns[self]?.calledAt !== undefined;

/**
 * Stands back for the scheduler that has waited longest, so that a long queue starves nobody. For a heavier ticket it
 * does so until that has started, because lighter ones would use each unit as it frees.
 */
export function fairnessWait({ turns, now }: Budget, self: string, weight = 1): Wait | undefined {
  let longest: Turn | undefined;
  // A scheduler that has waited this long goes before one that has been served since.
  const patienceMs = 200;
  // How long the others stand back for it. A frozen tab costs them this once.
  const standBackMs = 150;
  const ownSince = Math.min(turns[self]?.since ?? now, now - patienceMs);
  let since = ownSince;
  for (const id of Object.keys(turns)) {
    const waiter = turns[id]!;
    if (id === self) continue;
    if (weight && waiter.weight > weight && waiter.aliveUntil > now && waiter.since < ownSince) {
      return { reason: 'other-tab', until: waiter.aliveUntil };
    }
    if (now >= (waiter.calledAt ?? Infinity) + standBackMs) delete turns[id];
    else if (waiter.since < since) {
      longest = waiter;
      since = waiter.since;
    }
  }
  if (!longest) return;
  longest.calledAt ??= now;
  return { reason: 'other-tab', until: longest.calledAt + standBackMs };
}

/** Whether any other scheduler has calls running or waiting. */
export function hasCompany(budget: Budget, self: string): boolean {
  return Object.keys(budget.owners).some((id) => id !== self) || hasOthersWaiting(budget, self);
}

export const hasOthersWaiting = (budget: Budget, self: string): boolean =>
  Object.keys(budget.turns).some((id) => id !== self);

export function lock(owner: Owner, key: string): void {
  owner.claims[key] = true;
}

export const locksOf = (owner: Owner): string[] => Object.keys(owner.claims);

/** True if it held the lock. */
export const unlock = (owner: Owner, key: string): boolean => !!owner.claims[key] && delete owner.claims[key];

export const isLockedByOther = (budget: Budget, self: string, key: string): boolean =>
  !budget.owners[self]?.claims[key] && Object.values(budget.owners).some((owner) => owner.claims[key]);
