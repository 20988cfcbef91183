import type { Lease } from './budget/record.js';
import type { Ticket } from './queue.js';
import type { Ended } from './round.js';

/** What a scheduler has yet to tell its store. */
export class Backlog<T extends Ticket> {
  /** The work that began on this page's copy. It stays here until the store has kept it. */
  readonly started: Lease[] = [];
  ended: Ended<T>[] = [];
  /** Something has ended that the copy must not be trusted without. */
  hasNews = false;
  /** Whether those who wait in other tabs may now go on. */
  freesOthers = true;
  /** On the monotonic clock. */
  dueAt = Infinity;

  tellWithin(ms: number): void {
    this.dueAt = ms && Math.min(this.dueAt, performance.now() + ms);
  }

  /** Hands its ends over to an update, which may have taken some before. */
  moveTo(report: Report<T>): void {
    report.ended = report.ended.length ? [...report.ended, ...this.ended] : this.ended;
    report.started = this.started.length;
    report.hasNews ||= this.hasNews;
    report.freesOthers ||= this.freesOthers || this.ended.length > 0;
    this.ended = [];
    this.hasNews = this.freesOthers = false;
    this.dueAt = Infinity;
  }
}

/** The part of a backlog that one update records. */
export interface Report<T> {
  ended: Ended<T>[];
  /** How many of the starts. */
  started: number;
  hasNews: boolean;
  freesOthers: boolean;
}
