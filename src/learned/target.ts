// What a server's limits can tell a call by. All of it is stored, so every name is a hash.
import type { Group } from '../rules/jobs.js';
import { inFlight } from '../scheduler/budget/owners.js';
import type { Owner } from '../scheduler/budget/record.js';

/** Who calls what. */
export interface Caller {
  identity: string;
  /** The method and the path's segments, with `:` for each id. */
  route: string;
  ids: string[];
}

export interface Target extends Caller {
  /** The call's id, which is the same for its retries. */
  call: number;
  weight: number;
  /** The user's name for it, which keeps it apart from all other buckets. */
  bucket: string;
  /** The calls that it was made with. */
  group?: Group | undefined;
  /** Its query parameters and headers, any of which a partition key may stand for. They are never stored. */
  details?: (() => string[]) | undefined;
}

/** A call that has been sent. */
export type Flight = Target & { sentAt: number; isRetry?: boolean; isAsk?: boolean };

/** A call that could start, and what else is under way. */
export interface Candidate {
  target: Target;
  flights: Flight[];
  now: number;
  /** When the call was made. */
  madeAt: number;
  maxPause: number;
}

/** A wait of up to a minute and a bit is what a limit usually costs. */
export const LONG_WAIT_MS = 65_000;

/** How long a call that asks may keep the others back. */
export const ASKING_MS = 2000;

/** The calls in flight in these tabs. */
export const flightsIn = (owners: Owner[]): Flight[] => inFlight(owners) as Flight[];

export const weightOf = (flights: { weight: number }[]): number =>
  flights.reduce((sum, target) => sum + target.weight, 0);

/** When the last of these calls stops keeping others back, if no answer comes first. */
export const askingEndsAt = (flights: Flight[], askingMs = ASKING_MS): number =>
  Math.max(0, ...flights.map((flight) => flight.sentAt + askingMs));
