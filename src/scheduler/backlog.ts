import type { Lease } from './budget/record.js';
import type { Ticket } from './queue.js';
import type { Ended } from './round.js';

/** What a scheduler has yet to tell its store. */
export interface Backlog<T extends Ticket> {
  /** The work that began on this page's copy. It stays here until the store has kept it. */
  readonly started: Lease[];
  ended: Ended<T>[];
  /** Something has ended that the copy must not be trusted without. */
  hasNews: boolean;
  /** Whether those who wait in other tabs may now go on. */
  freesOthers: boolean;
  /** On the monotonic clock. */
  dueAt: number;
}
