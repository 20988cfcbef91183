import type { AppliesTo, WaitReason } from '../scheduler/budget/record.js';
import type { StorageEvent } from '../scheduler/store.js';
import type { Call } from './call.js';

/** What every event about a call has. */
export interface CallEvent {
  /** The same in every event of one call. */
  id: number;
  url: string;
  method: string;
  /** Set on a call that is marked `background`, or is one of a burst. */
  job?: true;
}

/** A client's events, by name. */
export interface ClientEvents {
  /** An attempt joined its origin's queue. */
  queued: CallEvent & { attempt: number };
  /** An attempt has to wait, or now waits for another reason. `until` is set where it waits for a time. */
  waiting: CallEvent & { reason: WaitReason | 'write-order'; appliesTo: AppliesTo; until?: number };
  /** An attempt went to the transport. */
  sent: CallEvent & { attempt: number };
  /** An attempt failed, and another follows after `delayMs` and whatever the queue adds. */
  retried: CallEvent & {
    attempt: number;
    status: number | undefined;
    rateLimited: boolean;
    delayMs: number;
  };
  cacheHit: CallEvent & { stale: boolean };
  /** The cache could not answer, or the call is of a kind that passes it by. */
  cacheMiss: CallEvent & { reason: 'not-stored' | 'expired' | 'not-cacheable' };
  /** The caller got a response or an error. */
  settled: CallEvent & { status?: number; rateLimited?: true; error?: unknown };
  /** A server's limit holds calls until `until`, in epoch milliseconds. */
  paused: { origin: string; reason: WaitReason; until: number };
  /** No call is left unsettled. */
  idle: Record<string, never>;
  /** IndexedDB or the `store` failed, or came back. */
  storage: StorageEvent;
}

/** An event about a call gets the fields of `CallEvent` from it. */
export type Emit = <Name extends keyof ClientEvents>(
  name: Name,
  fields: Omit<ClientEvents[Name], keyof CallEvent>,
  call?: Call,
) => void;
