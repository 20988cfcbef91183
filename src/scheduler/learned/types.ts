import type { Log } from '../budget/log.js';

/** What one origin's answers have shown. It is stored in the budget, so every name in it is a hash. */
export interface Learned {
  /** Tells a record that was lost and made again from the one before. */
  id: string;
  /** Rises when a call that had to wait may be free, so that every waiting call is looked at again. */
  revision: number;
  /** Each list has the most recently used last. */
  quotas: Quota[];
  paces: Pace[];
  served: Served[];
  /** The origin's latest successes. */
  run: Run;
  /** Set while a failure that may have been a refusal is the origin's last word. */
  isSuspicious?: boolean;
  width?: Width | undefined;
  /** Whose call the latest limit was learned from. */
  lastIdentity: string;
}

/** Who calls what. */
export interface Caller {
  identity: string;
  /** The method and the path's segments, with `:` for each id. */
  route: string;
  ids: string[];
}

/** A caller's last success. */
export interface Served extends Omit<Caller, 'ids'> {
  sentAt: number;
  hadQuota: boolean;
}

/** What a server's limits can tell a call by. */
export interface Target extends Caller {
  weight: number;
  /** The user's name for it, which keeps it apart from all other buckets. */
  bucket: string;
  /** Its query parameters and headers, any of which a partition key may stand for. They are never stored. */
  details?: number[] | undefined;
}

/** A call that has been sent. Those of a tab with an older release have no `sentAt`. */
export type Flight = Target & { sentAt: number };

export type Dimension = keyof Caller;

/** A limit of the server's, and the evidence of whom it holds. */
export interface Limit {
  id: string;
  bucket: string;
  /** The callers that have met it. */
  members: Caller[];
  /** The most confident guess about other callers that has proved wrong, by what they differed in. */
  wrongGuesses: Partial<Record<Dimension, number>>;
  /** When it stops holding anything back, and when it is forgotten. */
  endsAt: number;
  keepUntil: number;
}

/** A limit that the server announces. `endsAt` is its reset. */
export interface Quota extends Limit {
  name: string;
  limit: number | undefined;
  /** The lowest count seen in this window. */
  remaining: number;
  /** The highest count seen before a call, and the weight answered, since the window opened. */
  top: number;
  answered: number;
  /** Calls sent before this may have been counted in the window before. */
  openedAt: number;
  /** Weight that the server may have counted since the last reading, without saying, and before it. */
  unsure: number;
  lost: number;
  /** The refusals in this window, the time of the last, and whether one had a `Retry-After`. */
  refusals: number;
  refusedAt?: number;
  isAnnounced?: boolean;
  hasServed?: boolean | undefined;
  /** The reset as the window's first reading gave it, and the longest that any has given. */
  firstResetMs: number;
  spanMs: number;
  /** If its reset is when a bucket is full, a unit takes at least this long. */
  leastUnitMs: number;
  /** The answers within `spanMs`. */
  log: Log;
  /** How it frees units before its reset, if it does, and when the next call will fit by that. */
  refill?: 'steady' | 'sliding' | undefined;
  nextFitsAt?: number | undefined;
  /** For a quota from an older release's record: a pattern of the routes that it held there. */
  inheritedRoutes?: string | undefined;
}

/** A limit that shows only by refusing. */
export interface Pace extends Limit {
  /** The server has said that it holds every route; or an older release did, for every identity too. */
  reach?: 'identity' | 'origin' | undefined;
  /** Its last refusal gave a time. */
  isTimed?: boolean;
  /** Routes that have been refused, and not served since. */
  unserved: string[];
  /** The successes that led to its last pause. */
  run: Run;
  pause?: Pause | undefined;
  estimate?: Estimate | undefined;
}

/** Successes in a row. */
export interface Run {
  startedAt: number;
  lastAt: number;
  served: number;
  log: Log;
}

/** From a refusal to the next success. It ends at the pace's `endsAt`, unless a probe is refused too. */
export interface Pause {
  startedAt: number;
  /** Counting calls that were sent together once. */
  refusals: number;
  refusedAt: number;
  /** When the first refused call left, and by how many the successes that left after it outnumber the refusals. */
  firstSentAt: number;
  overtakers: number;
  /** The server gave its length. */
  isAnnounced: boolean;
  /** The server had served such calls before it. */
  isServed?: boolean;
  /** Set once it is taken for an outage or a lack of credit. It then holds nothing back. */
  isGivenUp?: boolean;
  /** No answer has said that it is about a rate. */
  isSuspected?: boolean;
}

/** A length of time lies between one that was too short and one that was enough. */
export interface Bounds {
  refusedMs: number;
  workedMs: number;
}

export interface Estimate {
  /** The weight that fits in one window. 0 once that has proved to be more, until it is found again. */
  burst: number;
  window: Bounds;
  /** The answers within the window. */
  log: Log;
  /** For a limit that refills bit by bit: the gap between calls, and when the last counts as started. */
  gap?: Bounds | undefined;
  lastStartAt: number;
  /** When the gap was last shortened. */
  steppedAt: number;
  /** The first and the last refusal of the last pause, and the weight served since. */
  emptyAt: readonly [first: number, last: number];
  streak: number;
  /** The end of the first window after a rest. */
  fullUntil: number;
  /** Successes past the burst since the last pause, and refusals in a row that were no test and came after few calls. */
  overruns: number;
  relapses: number;
  /** How long it has held calls since a refusal last bore it out, and how long until it is put to the test. */
  heldMs: number;
  trustMs: number;
}

/** What `concurrency: 'auto'` has found. */
export interface Width {
  calls: number;
  /** The least load at which the origin struggled, and until when that counts. */
  tooMany: number;
  tooManyUntil: number;
  /** Mean time to an answer under little load, and of late. */
  quietMs: number;
  recentMs: number;
  keepUntil: number;
}
