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
  inTransit: Spend[];
  meters: Record<string, Meter>;
  owners: Record<string, Owner>;
  turns: Record<string, Turn>;
  /** By the user's bucket. */
  paces: Record<string, Pace>;
  /** By identity, bucket and the server's name for the quota. */
  pools: Record<string, Pool>;
  /** The server's name for the quota that a route draws on. */
  routes: Record<string, string>;
  /** Concurrency while the server is overloaded. */
  ceiling?: { calls: number; loweredAt: number } | undefined;
}

export type Spend = [at: number, weight: number];

/** What one configured rate has counted. */
export interface Meter {
  kind: 'rolling' | 'fixed' | 'bucket';
  /** The window, or for a bucket the time that it takes to fill. */
  spanMs: number;
  /** For a bucket: the time that one token takes, and when it will be full. */
  tokenMs: number;
  fullAt: number;
  log: Spend[];
}

/** What one scheduler has under way. */
export interface Owner {
  /** It is taken for dead after this. */
  aliveUntil: number;
  running: number;
  /** By ticket. */
  draws: Record<number, Target>;
  /** Work that others may wait for instead of repeating. */
  claims: Record<string, true>;
}

/** A scheduler with a queue. */
interface Turn {
  since: number;
  /** When another stood back for it. */
  calledAt?: number;
}

/** Which learned limits a call draws on. */
export interface Target {
  weight: number;
  identity: string;
  bucket: string;
  /** A group of calls that the server counts together. */
  route: string;
  /** The route is known to have a quota of its own on servers that name their quotas. */
  apart: boolean;
}

export interface Pool {
  quotas: Record<string, LearnedQuota>;
  pausedUntil: number;
  /** Weight answered so far, to tell which calls overlapped. */
  answered: number;
  /** Weight that the server may have counted since the last reading, without saying. */
  unsure: number;
  sentAt: number;
}

export interface LearnedQuota {
  limit: number | undefined;
  /** The lowest count seen in this window. */
  remaining: number;
  resetAt: number;
  /** Calls sent before this may have been counted in the window before. */
  openedAt: number;
  /** The highest count seen before a call, and the weight answered since the window opened. */
  top: number;
  answered: number;
}

/** What successes and refusals have shown about a server that announces no quota. */
export interface Pace {
  pausedUntil: number;
  /** The server gave the length of the pause. */
  announced: boolean;
  /** The current run of successes. */
  runStart: number;
  successes: number;
  answeredAt: number;
  /** Failures that may be refusals, since the run began. */
  doubts: number;
  /** Refusals since the last success, counting calls that were sent together once. */
  strikes: number;
  struckAt: number;
  recoveredAt?: number;
  /** The gap between starts as of `recoveredAt`, and the time over which it first halves. */
  gapMs: number;
  halvingMs: number;
  /** When the last call started, and its weight. */
  sent: Spend;
}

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
  /** Set where it holds some tickets only. Those with one name wait in line, and others pass them. */
  subqueue?: string;
}

export function laterWait(one: Wait | undefined, other: Wait | undefined): Wait | undefined {
  return !one || (other && other.until > one.until) ? other : one;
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
  quotaName?: string | undefined;
}

/** Taken when a call starts and handed back when it ends. */
export interface Lease {
  weight: number;
  /** Its slot has been freed. */
  isOver: boolean;
  target?: Target;
  sentAt: number;
  /** The latest that it is taken to reach the server. */
  dueAt: number;
  /** Its pool's `answered` when it started. */
  answeredBefore?: number;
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

function isShapedLike(value: unknown, model: unknown): boolean {
  if (typeof model === 'number') return Number.isFinite(value);
  return (
    !!value &&
    typeof value === 'object' &&
    Object.entries(model as object).every(([key, part]) => isShapedLike((value as never)[key], part))
  );
}

/** A stored record, or undefined for junk and for other versions. */
export function readBudget(stored: unknown): Budget | undefined {
  return isShapedLike(stored, createBudget(0)) && (stored as Budget).version === 1 ? (stored as Budget) : undefined;
}
