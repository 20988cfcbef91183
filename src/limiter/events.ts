import type { StorageEvent } from '../scheduler/store.js';

/** What every event about a job has. */
export interface JobEvent {
  /** The same in every event of one job. */
  id: number;
  weight: number;
  /** Set in a group. */
  key: string | undefined;
}

/** Named as a client's events are, so that one listener serves both. */
export interface LimiterEvents {
  queued: JobEvent;
  /** A job started. */
  sent: JobEvent;
  /** A job ended, failed or was turned away, or its slot was released. */
  settled: JobEvent & { error?: unknown };
  /** Nothing is queued or running. */
  idle: Pick<JobEvent, 'key'>;
  /** The `store` failed, or came back. */
  storage: StorageEvent;
}
