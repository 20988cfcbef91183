import { onAbort } from '../common/abort.js';
import { QueueFullError, QueueTimeoutError, RateLimitError } from '../common/errors.js';
import type { Draw, Receipt } from './budget/record.js';
import { Heap } from './heap.js';

/** One call's request for a slot. */
export interface Ticket {
  /** Unique, and rising in call order. */
  order: number;
  /** Higher goes first. */
  priority: number;
  weight: number;
  maxWait: number;
  maxPause: number;
  signal?: AbortSignal | undefined;
  draw?: Draw;
  /** Work that only one scheduler should do at a time, and how long to wait for another that does it. */
  claim?: { key: string; patienceMs: number; until?: number } | undefined;
  start(receipt: Receipt): void;
  fail(error: unknown): void;
  /** Set by the queue. */
  lane?: Lane | undefined;
  deadline?: number;
  /** Set when it gets its slot, on the monotonic clock. */
  admittedAt?: number;
  stopWatching?: () => void;
}

export interface Lane {
  tickets: Heap<Ticket>;
  /** No ticket in it has a smaller `maxPause`. */
  leastMaxPause: number;
}

const byTurn = (a: Ticket, b: Ticket): number => b.priority - a.priority || a.order - b.order;

/** Waiting tickets. They start in one lane; those held for a reason of their own step aside into another. */
export class Queue {
  size = 0;
  readonly #lanes = new Map<string, Lane>();
  readonly #deadlines = new Heap<Ticket>(
    (a, b) => a.deadline! - b.deadline!,
    (ticket) => !!ticket.lane,
  );
  /** Added since the last `trim`. */
  #newcomers: Ticket[] = [];
  readonly #onEmptied: () => void;

  constructor(onEmptied: () => void) {
    this.#onEmptied = onEmptied;
  }

  add(ticket: Ticket): void {
    const { signal } = ticket;
    if (signal?.aborted) {
      ticket.fail(signal.reason);
      return;
    }
    this.size++;
    this.#newcomers.push(ticket);
    this.move(ticket, '');
    ticket.deadline ??= performance.now() + ticket.maxWait;
    if (ticket.maxWait < Infinity) this.#deadlines.push(ticket);
    ticket.stopWatching = onAbort(signal, () => {
      this.reject(ticket, signal?.reason);
      if (!this.size) this.#onEmptied();
    });
  }

  move(ticket: Ticket, name: string): Lane {
    const lane: Lane = this.#lanes.get(name) ?? {
      tickets: new Heap(byTurn, (each) => each.lane === lane),
      leastMaxPause: Infinity,
    };
    if (ticket.lane !== lane) {
      this.#lanes.set(name, lane);
      lane.tickets.push(ticket);
      lane.leastMaxPause = Math.min(lane.leastMaxPause, ticket.maxPause);
      ticket.lane = lane;
    }
    return lane;
  }

  remove(ticket: Ticket): void {
    this.size--;
    ticket.lane = undefined;
    ticket.stopWatching?.();
  }

  reject(ticket: Ticket, error: unknown): void {
    if (!ticket.lane) return;
    this.remove(ticket);
    ticket.fail(error);
  }

  /** The next ticket in turn, outside the lanes that are held. */
  next(held: Set<Lane>): Ticket | undefined {
    let next: Ticket | undefined;
    for (const [name, lane] of this.#lanes) {
      const first = lane.tickets.first();
      if (!first) this.#lanes.delete(name);
      else if (!held.has(lane) && (!next || byTurn(first, next) < 0)) next = first;
    }
    return next;
  }

  /** Rejects the lane's tickets that will not sit through a server's order to wait this long. */
  rejectImpatient(lane: Lane, waitMs: number): void {
    if (lane.leastMaxPause >= waitMs) return;
    lane.leastMaxPause = Infinity;
    for (const ticket of lane.tickets.all()) {
      if (ticket.maxPause < waitMs) this.reject(ticket, new RateLimitError(waitMs));
      else lane.leastMaxPause = Math.min(lane.leastMaxPause, ticket.maxPause);
    }
  }

  /** Enforces `maxQueue` and `maxWait` on what could not start. Returns the time until the next deadline. */
  trim(maxQueue: number | undefined): number {
    if (maxQueue !== undefined) {
      for (const ticket of this.#newcomers.splice(0).reverse()) {
        if (this.size > maxQueue) this.reject(ticket, new QueueFullError(maxQueue));
      }
    }
    for (let ticket = this.#deadlines.first(); ticket; ticket = this.#deadlines.first()) {
      const leftMs = ticket.deadline! - performance.now();
      if (leftMs > 0) return leftMs;
      this.reject(ticket, new QueueTimeoutError(ticket.maxWait));
    }
    return Infinity;
  }

  clear(error: unknown): void {
    for (const lane of this.#lanes.values()) for (const ticket of lane.tickets.all()) this.reject(ticket, error);
  }
}
