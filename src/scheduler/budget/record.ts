import type { Flight, Learned } from '../learned/types.js';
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
  learned?: Learned | undefined;
  /** What an older release has learned. Only learned/inherit.ts reads these. */
  paces: Record<string, { pausedUntil: number; announced: boolean }>;
  pools: Record<string, { pausedUntil: number; quotas: Record<string, OlderQuota> }>;
  routes: Record<string, string>;
  /** Concurrency while the server is overloaded. */
  ceiling?: { calls: number; loweredAt: number } | undefined;
}

interface OlderQuota {
  limit: number | undefined;
  remaining: number;
  resetAt: number;
  top: number;
  answered: number;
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
  draws: Record<number, Flight>;
  /** Work that others may wait for instead of repeating. */
  claims: Record<string, true>;
}

/** A scheduler with a queue. */
interface Turn {
  since: number;
  /** When another stood back for it. */
  calledAt?: number;
}

/** Whom a wait holds: every call to the origin, those of one identity, the routes that share a quota, or one route. */
export type AppliesTo = 'origin' | 'identity' | 'routes' | 'route';

export type WaitReason =
  | 'paused'
  | 'concurrency'
  | 'rate'
  | 'min-interval'
  | 'other-tab'
  | 'parent'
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
  /** When it began, where all of it counts against `maxPause`. */
  since?: number;
  /** It is waiting for an answer, and `until` is only when to look again. */
  isUntimed?: boolean;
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

/** One quota, as an answer reported it. */
export interface Reading {
  name: string;
  limit: number | undefined;
  remaining: number;
  /** Undefined when it is missing or seems to have passed. */
  resetInMs: number | undefined;
  windowMs: number | undefined;
}

/** How a call ended. */
export interface Outcome {
  /** `suspect` may be a refusal or an outage; `unknown` was sent but tells nothing; `unsent` costs nothing. */
  kind: 'answered' | 'refused' | 'suspect' | 'overloaded' | 'unknown' | 'unsent';
  retryAfterMs?: number | undefined;
  /** Undefined when the answer could not have shown them. */
  readings?: Reading[] | undefined;
  /** Whom the server says that a refusal is about. */
  scope?: 'global' | 'route' | undefined;
  /** The refusal is a punishment for a burst, and says nothing about a rate. */
  isPenalty?: boolean;
  /** Undefined when there was no response. */
  status?: number;
  tookMs?: number;
}

/** Taken when a call starts and handed back when it ends. */
export interface Lease {
  weight: number;
  /** Its slot has been freed. */
  isOver: boolean;
  /** For a call: what was sent, and how many were then in flight, with it. */
  call?: { flight: Flight; load: number; isRetry: boolean };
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
    paces: {},
    pools: {},
    routes: {},
  };
}
