import type { CallEvent, ClientEvents } from '../call/events.js';
import type { Client } from '../client/create-client.js';
import { showPath } from './urls.js';

const MOST_CALLS = 200;
const MOST_PHASES = 24;

export type PhaseKind = 'queued' | 'network' | 'cache' | 'refused' | 'failed';

/** A stretch of a call's life. It lasts until the next one starts, or the call ends. */
export interface Phase {
  kind: PhaseKind;
  start: number;
  reason?: ClientEvents['waiting']['reason'] | 'retry' | undefined;
  /** The number of the attempt that it sent, if any. */
  attempt?: number;
  /** That attempt's status, or what it met instead. */
  outcome?: string;
}

/** Times are `performance.now()`. It holds no header, body or whole URL. */
export interface CallRecord {
  id: number;
  method: string;
  host: string;
  path: string;
  start: number;
  end?: number;
  phases: Phase[];
  /** How many phases were left out after the first, to bound the record. */
  omittedPhases: number;
  attempts: number;
  /** It is marked `background`, or is one of a burst. */
  isJob?: boolean;
  /** How it ended, in a word or two. */
  result?: string;
  /** The name of the error that it ended with. */
  errorName?: string;
}

function nameOf(error: unknown): string {
  // An error's message may repeat the URL.
  const name = (error as Error | undefined)?.name;
  return typeof name !== 'string' ? 'error' : name === 'AbortError' ? 'cancelled' : name.slice(0, 40);
}

/** The latest calls of a client, from its events. */
export class CallLog {
  readonly records = new Map<number, CallRecord>();
  totals = { sent: 0, cached: 0, refused: 0 };
  readonly #onUrl: (url: URL) => void;
  readonly #stops: (() => void)[];

  constructor(client: Client, onUrl: (url: URL) => void) {
    this.#onUrl = onUrl;
    this.#stops = [
      client.on('cacheMiss', (event) => this.#recordOf(event)),
      client.on('queued', (event) => this.#enter(event, 'queued')),
      client.on('waiting', (event) => this.#enter(event, 'queued', { reason: event.reason })),
      client.on('sent', (event) => {
        this.totals.sent++;
        this.#recordOf(event).attempts = event.attempt;
        this.#enter(event, 'network', { attempt: event.attempt });
      }),
      client.on('retried', (event) => {
        this.#endAttempt(
          this.#recordOf(event),
          event.rateLimited ? 'refused' : 'failed',
          `${event.status ?? 'no response'}`,
        );
        this.#enter(event, 'queued', { reason: event.delayMs ? 'retry' : undefined });
      }),
      client.on('cacheHit', (event) => {
        this.totals.cached++;
        this.#enter(event, 'cache');
        this.#recordOf(event).result = event.stale ? 'stale, from the cache' : 'from the cache';
      }),
      client.on('settled', (event) => this.#settle(event)),
      // A refresh in the background has no `settled` of its own.
      client.on('idle', () => {
        for (const record of this.records.values()) record.end ??= performance.now();
      }),
    ];
  }

  /** Forgets the calls that have ended. */
  clear(): void {
    for (const [id, { end }] of this.records) if (end !== undefined) this.records.delete(id);
    this.totals = { sent: 0, cached: 0, refused: 0 };
  }

  stop(): void {
    for (const stop of this.#stops) stop();
    this.records.clear();
  }

  #recordOf({ id, method, url, job }: CallEvent): CallRecord {
    let record = this.records.get(id);
    if (!record) {
      const parsed = new URL(url);
      this.#onUrl(parsed);
      if (this.records.size >= MOST_CALLS) this.#makeRoom();
      const address = { method, host: parsed.host, path: showPath(parsed) };
      record = { id, ...address, start: performance.now(), phases: [], omittedPhases: 0, attempts: 0 };
      this.records.set(id, record);
    }
    if (job) record.isJob = true;
    return record;
  }

  /** Drops the oldest call that has ended, or else the one that is furthest back in the queue. */
  #makeRoom(): void {
    let dropped = 0;
    for (const [id, { end }] of this.records) {
      dropped = Math.max(dropped, id);
      if (end === undefined) continue;
      dropped = id;
      break;
    }
    this.records.delete(dropped);
  }

  #enter(event: CallEvent, kind: PhaseKind, facts: Pick<Phase, 'reason' | 'attempt'> = {}): void {
    const record = this.#recordOf(event);
    const { phases, end } = record;
    if (end !== undefined) return;
    const last = phases.at(-1);
    // A wait's reason is known only a moment after it has begun.
    if (kind === 'queued' && last?.kind === 'queued' && !last.reason) last.reason = facts.reason;
    else if (phases.push({ kind, ...facts, start: performance.now() }) > MOST_PHASES) {
      phases.splice(1, 1);
      record.omittedPhases++;
    }
  }

  #endAttempt({ phases }: CallRecord, kind: PhaseKind, outcome: string): void {
    const last = phases.at(-1);
    if (last?.kind !== 'network') return;
    last.kind = kind;
    last.outcome = outcome;
    if (kind === 'refused') this.totals.refused++;
  }

  #settle(event: ClientEvents['settled']): void {
    const { status, rateLimited, error } = event;
    const record = this.#recordOf(event);
    const outcome = `${status ?? nameOf(error)}`;
    const isShared = !record.phases.length && status !== undefined;
    const isServed = status !== undefined && status < 400;
    if (isShared) record.phases.push({ kind: 'network', start: record.start, outcome });
    else this.#endAttempt(record, rateLimited ? 'refused' : isServed ? 'network' : 'failed', outcome);
    if (status === undefined) record.errorName = outcome;
    if (record.errorName === 'RateLimitError') this.#enter(event, 'refused');
    record.result ??= isShared ? `${outcome}, shared request` : outcome;
    record.end = performance.now();
  }
}
