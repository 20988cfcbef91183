import { onAbort } from '../common/abort.js';
import { QueueTimeoutError, RateLimitError } from '../common/errors.js';
import type { Draw, Hold, Receipt } from './budget/record.js';
import { Heap } from './heap.js';

/** One call's request for a slot. */
export interface Ticket {
  /** Unique, and rising in call order. */
  order: number;
  /** Higher goes first. */
  priority: number;
  weight: number;
  maxWait: number;
  maxPause?: number;
  signal?: AbortSignal | undefined;
  draw?: Draw;
  /** Work that only one scheduler should do at a time, and how long to wait for another that does it. */
  claim?: { key: string; patienceMs: number; until?: number } | undefined;
  /** Asked last, once the budget would let it start. */
  finalHold?: (() => Hold | undefined) | undefined;
  start(receipt: Receipt): void;
  fail(error: unknown): void;
  /** Set by the queue. */
  lane?: Lane | undefined;
  deadline?: number;
  /** Set when a request gets its slot, on the monotonic clock. */
  admittedAt?: number;
  stopWatching?: (() => void) | undefined;
}

export interface Lane {
  name: string;
  tickets: Heap<Ticket>;
  /** No ticket in it has a smaller `maxPause`. */
  leastMaxPause: number;
}

export const PRIORITIES = { high: 1, auto: 0, low: -1 };

export const byTurn = (a: Ticket, b: Ticket): number => b.priority - a.priority || a.order - b.order;

/** Waiting tickets. They start in one lane; those held for a reason of their own step aside into another. */
export class Queue {
  size = 0;
  readonly #lanes = new Map<string, Lane>();
  readonly #deadlines = new Heap<Ticket>(
    (a, b) => a.deadline! - b.deadline!,
    (ticket) => !!ticket.lane,
  );
  readonly #onRejected: () => void;

  constructor(onRejected: () => void) {
    this.#onRejected = onRejected;
  }

  add(ticket: Ticket): void {
    const { signal } = ticket;
    if (signal?.aborted) {
      ticket.fail(signal.reason);
      return;
    }
    this.size++;
    this.move(ticket, '');
    if (ticket.maxWait < Infinity) {
      ticket.deadline ??= performance.now() + ticket.maxWait;
      this.#deadlines.push(ticket);
    }
    ticket.stopWatching = signal && onAbort(signal, () => this.reject(ticket, signal.reason));
  }

  move(ticket: Ticket, name: string): Lane {
    const lane = this.#lanes.get(name) ?? this.#openLane(name);
    if (ticket.lane !== lane) {
      lane.tickets.push(ticket);
      lane.leastMaxPause = Math.min(lane.leastMaxPause, ticket.maxPause ?? Infinity);
      ticket.lane = lane;
    }
    return lane;
  }

  #openLane(name: string): Lane {
    const lane: Lane = { name, tickets: new Heap(byTurn, (each) => each.lane === lane), leastMaxPause: Infinity };
    this.#lanes.set(name, lane);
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
    this.#onRejected();
  }

  /** The next ticket in turn, outside the lanes that are held. */
  next(held?: Set<Lane>): Ticket | undefined {
    let next: Ticket | undefined;
    for (const lane of this.#lanes.values()) {
      const first = lane.tickets.first();
      if (!first) this.#lanes.delete(lane.name);
      else if (!held?.has(lane) && (!next || byTurn(first, next) < 0)) next = first;
    }
    return next;
  }

  /** Rejects the lane's tickets that will not sit through a server's order to wait this long. */
  rejectImpatient(lane: Lane, waitMs: number): void {
    if (lane.leastMaxPause >= waitMs) return;
    lane.leastMaxPause = Infinity;
    for (const ticket of lane.tickets.all()) {
      const { maxPause = Infinity } = ticket;
      if (maxPause < waitMs) this.reject(ticket, new RateLimitError(waitMs));
      else lane.leastMaxPause = Math.min(lane.leastMaxPause, maxPause);
    }
  }

  /** Enforces `maxWait`, and returns the time until the next deadline. */
  rejectOverdue(): number {
    for (let ticket = this.#deadlines.first(); ticket; ticket = this.#deadlines.first()) {
      const leftMs = ticket.deadline! - performance.now();
      if (leftMs > 0) return leftMs;
      this.reject(ticket, new QueueTimeoutError(ticket.maxWait));
    }
    return Infinity;
  }

  all(): Ticket[] {
    return [...this.#lanes.values()].flatMap(({ tickets }) => tickets.all());
  }

  clear(error: unknown): void {
    for (const ticket of this.all()) this.reject(ticket, error);
  }
}
