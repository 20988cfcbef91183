import type { Standing } from '../standing.js';
import type { Log } from './log.js';

/** Everything that the users of one limit share. Plain data: no Infinity, so it survives JSON. */
export interface Budget {
  version: 1;
  /** The budget's own clock, which never runs backwards. Every other time here is on it. */
  now: number;
  /** The wall clock at the last update. */
  wall: number;
  /** Wall clock minus monotonic clock, by page, to notice a jump. */
  clockOffsets: Record<string, number>;
  prunedAt: number;
  /** When `minInterval` lets the next call start. */
  nextStartAt?: number | undefined;
  /** Calls that were sent but may not have reached the server, as [latest arrival, weight]. */
  inTransit: Log;
  meters: Record<string, Meter>;
  owners: Record<string, Owner>;
  turns: Record<string, Turn>;
  limits?: StoredLimits | undefined;
}

/** What servers have taught. The scheduler only keeps it. */
export interface StoredLimits {
  keepUntil: number;
}

/** What one configured rate has counted. */
export interface Meter {
  kind: 'rolling' | 'fixed' | 'bucket';
  /** The window, or for a bucket the time that it takes to fill. */
  spanMs: number;
  /** For a bucket: the time that one token takes, and when it will be full. */
  tokenMs: number;
  fullAt: number;
  log: Log;
}

/** What one scheduler has under way. */
export interface Owner {
  /** It is taken for dead after this. */
  aliveUntil: number;
  running: number;
  /** By ticket. */
  draws: Record<number, object>;
  /** Work that others may wait for instead of repeating. */
  claims: Record<string, true>;
}

/** A scheduler with a queue. */
export interface Turn {
  since: number;
  /** That of the ticket which the shared limits hold. */
  weight: number;
  /** Lighter tickets stop standing back for it after this. */
  aliveUntil: number;
  /** When another stood back for it. */
  calledAt?: number;
}

/** Whom a wait holds: every call to the origin, those of one identity, the routes that share a quota, or one route. */
export type AppliesTo = 'origin' | 'identity' | 'routes' | 'route';

/** Why a call or a job waits. Those that start with `server-` are the server's limits. */
export type WaitReason =
  | 'paused'
  | 'concurrency'
  | 'rate'
  | 'min-interval'
  | 'other-tab'
  | 'parent'
  | 'room-kept'
  | 'offline'
  | 'server-retry-after'
  | 'server-quota'
  | 'server-no-timing'
  | 'server-pace'
  | 'server-overload';

/** Why a call cannot start. */
export interface Wait {
  reason: WaitReason;
  /** Infinity when it waits for something other than time. */
  until: number;
  /** The server ordered it, and no answer still to come can shorten it. */
  ordered?: boolean;
  /** When the limit last let a call through, where `maxPause` counts from then. */
  since?: number;
  /** The limit has outlasted `maxPause` already, so the call is turned away. */
  isHopeless?: boolean;
  /** It is waiting for an answer, and `until` is only when to look again. */
  isUntimed?: boolean;
  /** The limit that has ordered it. */
  source?: object;
  /** Undefined for the whole origin. */
  appliesTo?: AppliesTo;
  /** Set where it holds some tickets only. Those with one name wait in line, and others pass them. */
  subqueue?: string;
}

/** An order outranks a guess, and otherwise the later stands. */
export function laterWait(one: Wait | undefined, other: Wait | undefined): Wait | undefined {
  if (!one || !other) return one ?? other;
  return (!one.ordered === !other.ordered ? other.until > one.until : other.ordered) ? other : one;
}

/** How work ended. */
export interface Ending {
  /** An `unknown` one may still be on its way, and an `unsent` one costs nothing. Any other has reached the server. */
  kind: string;
  /** No more work may start until the store has heard of it. */
  isNews?: boolean;
}

/** Taken when a call starts and handed back when it ends. */
export interface Lease {
  weight: number;
  /** Its slot has been freed. */
  isOver: boolean;
  /** It is listed among its owner's calls in flight. */
  isListed?: boolean;
  standing: Standing;
  sentAt: number;
  /** The latest that it is taken to reach the server. */
  dueAt: number;
}

export function createBudget(wall: number): Budget {
  return {
    version: 1,
    now: wall,
    wall,
    clockOffsets: {},
    prunedAt: wall,
    inTransit: [],
    meters: {},
    owners: {},
    turns: {},
  };
}
