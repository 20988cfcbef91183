// How the schedulers that share a budget get along. Only this file uses the stored names `draws`, `claims` and `turns`.
import type { Flight } from '../learned/types.js';
import type { Budget, Lease, Owner, Wait } from './record.js';

/** A scheduler that has made no update for this long loses its slots. */
const ALIVE_MS = 3000;
/** A scheduler that has waited this long goes before one that has been served since. */
const PATIENCE_MS = 200;
/** How long the others stand back for it. A frozen tab costs them this once. */
const STAND_BACK_MS = 150;

export const createOwner = (): Owner => ({ aliveUntil: 0, running: 0, draws: {}, claims: {} });

export const isWorking = ({ running, claims }: Owner): boolean => running > 0 || Object.keys(claims).length > 0;

export function countRunning({ owners }: Budget): number {
  let running = 0;
  for (const owner of Object.values(owners)) running += owner.running;
  return running;
}

/** One scheduler's calls in flight, by ticket. */
export const flightsOf = (owner: Owner): Record<number, Flight> => owner.draws;

export const inFlight = ({ owners }: Budget): Flight[] =>
  Object.values(owners).flatMap((owner) => Object.values(owner.draws));

/** Frees a slot, once however often it is asked. */
export function freeSlot(owner: Owner, order: number, lease: Lease): void {
  if (lease.isOver) return;
  lease.isOver = true;
  owner.running--;
  if (lease.call) delete owner.draws[order];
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
export function leave(budget: Budget, self: string, isWaiting: boolean, wasServed: boolean): void {
  const { owners, turns, now } = budget;
  if (!isWaiting) delete turns[self];
  else if (!turns[self] || wasServed || isAwaited(budget, self)) turns[self] = { since: now };
  if (!isWorking(owners[self]!)) delete owners[self];
}

/** Whether others are standing back for this scheduler. */
export const isAwaited = ({ turns }: Budget, self: string): boolean => turns[self]?.calledAt !== undefined;

/** Stands back for the scheduler that has waited longest, so that a long queue starves nobody. */
export function fairnessWait({ turns, now }: Budget, self: string): Wait | undefined {
  let longest: Budget['turns'][string] | undefined;
  let since = Math.min(turns[self]?.since ?? now, now - PATIENCE_MS);
  for (const id of Object.keys(turns)) {
    const waiter = turns[id]!;
    if (id === self) continue;
    if (now >= (waiter.calledAt ?? Infinity) + STAND_BACK_MS) delete turns[id];
    else if (waiter.since < since) {
      longest = waiter;
      since = waiter.since;
    }
  }
  if (!longest) return;
  longest.calledAt ??= now;
  return { reason: 'other-tab', until: longest.calledAt + STAND_BACK_MS };
}

/** Whether any other scheduler has calls running or waiting. */
export function hasCompany({ owners, turns }: Budget, self: string): boolean {
  const isOther = (id: string): boolean => id !== self;
  return Object.keys(owners).some(isOther) || Object.keys(turns).some(isOther);
}

export function lock(owner: Owner, key: string): void {
  owner.claims[key] = true;
}

/** True if it held the lock. */
export const unlock = ({ claims }: Owner, key: string): boolean => !!claims[key] && delete claims[key];

export const isLockedByOther = ({ owners }: Budget, self: string, key: string): boolean =>
  !owners[self]?.claims[key] && Object.values(owners).some(({ claims }) => claims[key]);
