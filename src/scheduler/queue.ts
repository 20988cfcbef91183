import { onAbort, reasonOf } from '../common/abort.js';
import { QueueFullError, QueueTimeoutError } from '../common/errors.js';
import type { Lease } from './budget/record.js';
import { Heap } from './heap.js';

/** One request for a slot. */
export interface Ticket {
  /** Unique, and rising in call order. */
  order: number;
  /** Higher goes first. */
  priority: number;
  weight: number;
  maxWait: number;
  signal?: AbortSignal | undefined;
  start(lease: Lease): void;
  fail(error: unknown): void;
  /** Where it waits, or undefined once it has left. The queue sets this and the fields below. */
  subqueue?: object | undefined;
  deadline?: number;
  stopWatching?: (() => void) | undefined;
}

export const byPriority = (a: Ticket, b: Ticket): number => b.priority - a.priority || a.order - b.order;

/** Waiting tickets. Those that wait for a reason of their own step aside into a subqueue, so that others can pass. */
export class Queue<T extends Ticket> {
  size = 0;
  /** Tickets that came to a full queue. They stay only if a round makes room. */
  readonly overflow: T[] = [];
  /** A queue that grows very long may use a faster kind. */
  Subqueue = Heap;
  readonly #subqueues = new Map<string, Heap<T>>();
  readonly #deadlines = new Heap<T>(
    (a, b) => a.deadline! - b.deadline!,
    (ticket) => !!ticket.subqueue,
  );
  readonly #onRejected: () => void;

  constructor(onRejected: () => void) {
    this.#onRejected = onRejected;
  }

  add(ticket: T): void {
    const { signal } = ticket;
    if (signal?.aborted) {
      ticket.fail(reasonOf(signal));
      return;
    }
    this.size++;
    this.move(ticket, '');
    if (ticket.maxWait < Infinity) {
      ticket.deadline ??= performance.now() + ticket.maxWait;
      this.#deadlines.push(ticket);
    }
    ticket.stopWatching = signal && onAbort(signal, () => this.reject(ticket, reasonOf(signal)));
  }

  move(ticket: T, name: string): void {
    const subqueue = this.#subqueues.get(name) ?? this.#open(name);
    if (ticket.subqueue === subqueue) return;
    subqueue.push(ticket);
    ticket.subqueue = subqueue;
  }

  #open(name: string): Heap<T> {
    const subqueue: Heap<T> = new this.Subqueue<T>(byPriority, (each) => each.subqueue === subqueue);
    this.#subqueues.set(name, subqueue);
    return subqueue;
  }

  remove(ticket: T): void {
    this.size--;
    ticket.subqueue = undefined;
    ticket.stopWatching?.();
  }

  reject(ticket: T, error: unknown): void {
    if (!ticket.subqueue) return;
    this.remove(ticket);
    ticket.fail(error);
    this.#onRejected();
  }

  /** The first ticket in order, outside the subqueues named. */
  next(skipped?: Set<string>): T | undefined {
    let next: T | undefined;
    for (const [name, subqueue] of this.#subqueues) {
      const first = subqueue.first();
      if (!first) this.#subqueues.delete(name);
      else if (!skipped?.has(name) && (!next || byPriority(first, next) < 0)) next = first;
    }
    return next;
  }

  /** Enforces `maxQueue`, newest first, and `maxWait`. Returns the time until the next deadline. */
  turnAway(maxQueue: number): number {
    for (let index = this.overflow.length; index-- && this.size > maxQueue; ) {
      this.reject(this.overflow[index]!, new QueueFullError(maxQueue));
    }
    for (let ticket = this.#deadlines.first(); ticket; ticket = this.#deadlines.first()) {
      const leftMs = ticket.deadline! - performance.now();
      if (leftMs > 0) return leftMs;
      this.reject(ticket, new QueueTimeoutError(ticket.maxWait));
    }
    return Infinity;
  }

  all(): T[] {
    return [...this.#subqueues.values()].flatMap((subqueue) => subqueue.all());
  }

  /** Gives every ticket its priority anew. */
  reorder(priorityOf: (ticket: T) => number): void {
    const tickets = this.all();
    this.#subqueues.clear();
    for (const ticket of tickets) {
      ticket.priority = priorityOf(ticket);
      this.move(ticket, '');
    }
  }
}
